"""Drives the pattern for a calibration inside a stated free circle, and writes the log.

It is the filter's node with the pattern for a planner and the circle for a fence, so the same
watchdogs, services and last stop apply. It takes the filter's parameters, and those of `OWN`.
"""

from __future__ import annotations

import math
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pwa_safety_filter.calibration.excitation import ExcitationPattern
from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import fan
from pwa_safety_filter.parameters import FilterConfig, filter_config
from pwa_safety_filter.parameters.types import File, Kind, Number
from pwa_safety_filter.ros.process import run_node
from pwa_safety_filter.ros.safety_filter_node import SafetyFilterNode
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.base import Arrivals
from pwa_safety_filter.supervision.stop import StopRequired

OWN: dict[str, tuple[Kind, Any]] = {
    "excitation.radius": (Number(0, 1000), None),  # m of free floor all round the start
    "excitation.duration": (Number(1, 3600), 300.0),  # s of driving
    "excitation.log": (File(), "excitation.csv"),
}
_DRIVING = (StatusWord.PASSED, StatusWord.CORRECTED, StatusWord.BLOCKED, StatusWord.RECOVERING)
_LEAST_ROOM = 0.8  # m around the body


class ExcitationNode(SafetyFilterNode):
    """Ends by itself once the pattern has been driven for long enough."""

    def __init__(self) -> None:
        self._pattern: ExcitationPattern | None = None
        self._driven = 0.0
        super().__init__()
        path = Path(self._own["excitation.log"])
        try:
            self._file = path.open("x", encoding="utf-8", buffering=1)
        except OSError as error:
            raise ConfigurationError(
                f"excitation.log is {path}, which must be a new file ({error.strerror}); choose "
                "another"
            ) from None
        self._file.write("time,x,y,yaw,cmd_vx,cmd_vy,cmd_wz\n")

    def initial_config(self) -> FilterConfig:
        """Take out this node's own parameters, and put up the fence."""
        self._own = {}
        for name, (kind, default) in OWN.items():
            value = self.given.pop(name, default)
            self._own[name] = kind.convert(value)
            if self._own[name] is None:
                raise ConfigurationError(f"{name} is {value}, but must be {kind.rule}; set it")
        radius = self._own["excitation.radius"]
        robot = filter_config({**self.given, "map.topic": "any"}).robot
        self._room = radius - Footprint.checked(robot.footprint, robot.radius).circumscribed_radius
        if self._room < _LEAST_ROOM:
            raise ConfigurationError(
                f"excitation.radius is {radius:g} m, but this body needs at least "
                f"{radius - self._room + _LEAST_ROOM:.2f} m; find a larger free floor"
            )
        return self._fenced((0.0, 0.0))

    def tick(self) -> None:
        """Ask the pattern, then decide and publish as the filter does."""
        supervisor, now = self._supervisor, self.seconds()
        if supervisor.pose is not None:
            if self._pattern is None:
                config = self._fenced(supervisor.pose[:2])
                supervisor.swap(supervisor.snapshot.with_config(config, ["keep_in.points"]))
                self._pattern = ExcitationPattern(config, supervisor.pose, self._room)
            supervisor.receive_command(now, self._pattern(now, np.array(supervisor.pose)).tolist())
        super().tick()
        if self._status_word in _DRIVING:
            self._driven += self._period
            left = self._own["excitation.duration"] - self._driven
            self.get_logger().info(f"{math.ceil(left)} s to go", throttle_duration_sec=15)
            if left <= 0:
                signal.raise_signal(signal.SIGINT)

    def finish(self) -> None:
        """Stop the robot, and say what to do with the log."""
        super().finish()
        self._file.close()
        name = self._file.name
        self.get_logger().info(f"Drove for {self._driven:.0f} s. Next: pwa-filter calibrate {name}")

    def _fenced(self, centre: Vector) -> FilterConfig:
        self.given["keep_in.points"] = (self._own["excitation.radius"] * fan(24) + centre).tolist()
        return filter_config(self.given)

    def _on_command(self, data: bytes, is_docking: bool) -> None:
        """Pass over other planners: the log must hold this pattern."""

    def _on_odometry(self, now: float, arrivals: Arrivals) -> None:
        for arrival in arrivals:
            super()._on_odometry(now, [arrival])
            with suppress(StopRequired):
                seen = self._supervisor.odometry.measurement(now)
                row = now - seen.age, *seen.pose
                self._file.write("{:.4f},{:.5f},{:.5f},{:.5f},,,\n".format(*row))

    def _send(self, command: Vector) -> None:
        super()._send(command)
        self._file.write("{:.4f},,,,{:.4f},{:.4f},{:.4f}\n".format(self.seconds(), *command))


def main() -> int:
    """Run the node."""
    return run_node(ExcitationNode)


if __name__ == "__main__":
    sys.exit(main())

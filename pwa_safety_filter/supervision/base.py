"""What all supervision shares: fresh commands in, and a checked command or a stop out."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.perception.sensor_set import SensorSet
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.docking import Docking
from pwa_safety_filter.supervision.frames.body_pose import BodyPoseLookup
from pwa_safety_filter.supervision.sensor_sync import SensorSync
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.supervision.zone_manager import ZoneManager

Arrivals = Iterable[tuple[float, Any]]
"""Messages, the oldest first, each after the time at which it came."""


class Supervisor(ABC):
    """Feed it messages as they come, and call `tick`. Time is an argument."""

    zone_manager: ZoneManager
    _sensor_sync: SensorSync
    _nominal: Vector | None

    def __init__(self, poses: BodyPoseLookup):
        self.stopped = False
        self.active = True
        self.shares_output = False
        """While no commands come it is silent, but for stopping a robot that it set going."""
        self.poses = poses
        self._going, self._docking = False, Docking()

    @property
    def body_frame(self) -> str:
        """The frame of the commands."""
        return self.poses.body_frame

    @property
    @abstractmethod
    def config(self) -> Config:
        """The configuration in force."""

    @property
    @abstractmethod
    def sensors(self) -> SensorSet | None:
        """The sensors, if there are any."""

    @abstractmethod
    def _take_odometry(self, arrival: float, message: Any) -> None:
        """Take one message of the odometry."""

    @abstractmethod
    def summary(self) -> str:
        """Return what is checked and what is promised, for a log."""

    @abstractmethod
    def _decide(self, now: float) -> Decision:
        """Return a checked command, or raise StopRequired."""

    def reset(self) -> None:
        """Forget all inputs, as after a jump of the clock."""
        self._forget_command()
        self._sent: Vector = ZERO
        self._last_tick = self._zero_since = math.inf

    def set_active(self, wanted: bool) -> None:
        """An inactive supervisor takes no command, and keeps none for later."""
        self.active = wanted
        self._forget_command()
        if wanted:
            self._zero_since = math.inf
            self.zone_manager.release()

    def request_stop(self, wanted: bool) -> None:
        """Hold the robot, or release it."""
        self.stopped = wanted

    def receive_reading(self, now: float, name: str, message: Any) -> None:
        """Take anything with the fields of that sensor's message. Never raises for a bad one."""
        if self.sensors and self.sensors.sources[name].config.enabled:
            self.zone_manager.note_reading(name, message)
            self._sensor_sync.receive(self.sensors, now, name, message)

    def receive_odometry(self, now: float, message: Any) -> None:
        """Take anything with an Odometry's fields. With the filter, a bad one stops the robot."""
        self.receive_odometries(now, [(now, message)])

    def receive_odometries(self, now: float, arrivals: Arrivals) -> None:
        """Take messages of the odometry that have waited."""
        for arrival, message in arrivals:
            self._take_odometry(arrival, message)
        if self.sensors:
            self._sensor_sync.poll(self.sensors, now)

    @property
    def awaits_odometry(self) -> bool:
        """Whether a reading has come that the next message of the odometry may place."""
        return self._sensor_sync.has_unplaced

    def receive_camera_info(self, name: str, message: Any) -> None:
        """Take anything with the fields of a CameraInfo, for the depth camera of that name."""
        self._sensor_sync.receive_camera_info(name, message)

    def receive_command(self, now: float, nominal: Vector, is_docking: bool = False) -> None:
        """Take the planner's command, or a docking server's. An invalid one cancels the last."""
        if not self.active:
            return
        self._docking.note(now, is_docking)
        self._nominal, self._nominal_time, self._invalid = None, now, ""
        try:
            self._nominal = checked_vector(nominal, 3, "the nominal command")
        except InputError as error:
            self._invalid = str(error)

    def is_asked(self, now: float) -> bool:
        """Tell whether a command, valid or not, has come within `cmd_vel_timeout`."""
        return bool(0 <= now - self._nominal_time <= self.config.node.cmd_vel_timeout)

    def tick(self, now: float) -> Decision:
        """Decide what to send. Never raises."""
        try:
            decision = self._decide(now)
        except StopRequired as stop:
            return self.halt(now, stop)
        except Exception as error:
            return self.halt(
                now, StopRequired(StatusWord.FAULT, f"{type(error).__name__}: {error}")
            )
        return self._outgoing(now, decision)

    def halt(self, now: float, stop: StopRequired) -> Decision:
        """Spend this period on a stop."""
        return self._outgoing(now, Decision(ZERO, stop.status, stop.reason, sensor=stop.sensor))

    def stop_command(self) -> Vector:
        """Return a stop in the form that gets through to the driver."""
        return 0.0, 0.0, self.config.node.stop_yaw_rate

    def _is_docking(self, now: float) -> bool:
        bypass = self.config.bypass
        return bool(bypass.max_speed) and self._docking.passes(now, bypass.timeout)

    def _forget_command(self) -> None:
        self._nominal = None
        self._nominal_time, self._invalid = -math.inf, ""

    def _check_released(self) -> None:
        if not self.active:
            raise StopRequired(
                StatusWord.INACTIVE,
                "no command passes until a lifecycle manager activates the node",
            )
        if self.stopped:
            raise StopRequired(StatusWord.STOPPED, "held by the stop service")

    def _fresh_nominal(self, now: float) -> Vector:
        if self._nominal_time == -math.inf:
            raise StopRequired(StatusWord.WAITING, "no command yet")
        if now - self._nominal_time > self.config.node.cmd_vel_timeout:
            raise StopRequired(StatusWord.STALE_COMMAND, "no command within cmd_vel_timeout")
        if self._nominal is None:
            raise StopRequired(StatusWord.INVALID_INPUT, self._invalid)
        return self._nominal

    def _outgoing(self, now: float, decision: Decision) -> Decision:
        self._last_tick, self._sent = now, decision.command or ZERO
        if any(self._sent):
            self._zero_since, self._going = math.inf, True
            return decision
        if self.is_asked(now):
            self._going = False
        elif self.shares_output and not (self._going or self.stopped):
            return decision._replace(command=None)
        self._zero_since = min(self._zero_since, now)
        timeout = self.config.node.stop_pub_timeout
        silent = timeout is not None and now - self._zero_since > timeout and not self.stopped
        return decision._replace(command=None if silent else self.stop_command())

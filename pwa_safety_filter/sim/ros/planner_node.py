"""A reckless planner for simulations: `odom` in, `cmd_vel_nominal` out.

It takes the filter's parameters, `planner.seed`, and `planner.waypoints` (x, y, x, y, ...), without
which it drives at random.
"""

from __future__ import annotations

import sys

import numpy as np
from nav_msgs.msg import Odometry

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.parameters.types import Rows
from pwa_safety_filter.ros import conversions
from pwa_safety_filter.ros.process import ConfiguredNode, run_node
from pwa_safety_filter.sim.planners import Planner, Reckless, Waypoints
from pwa_safety_filter.supervision.frames.conversions import odometry_pose

_WAYPOINTS = Rows("x,y", 1)


class PlannerNode(ConfiguredNode):
    """Ignores every obstacle."""

    def __init__(self) -> None:
        super().__init__("planner")
        given, seed = self.given.pop("planner.waypoints", None), self.given.pop("planner.seed", 0)
        config, points = filter_config(self.given), _WAYPOINTS.convert(given)
        if given is not None and points is None:
            raise ConfigurationError(
                f"planner.waypoints is {given}, but must be {_WAYPOINTS.rule}; correct it"
            )
        self._planner: Planner = Waypoints(config, points) if points else Reckless(config, seed)
        self._pose: Array | None = None
        self._kind = conversions.command_types(config)[0]
        self._output = self.create_publisher(self._kind, "cmd_vel_nominal", 1)
        self.create_subscription(Odometry, "odom", self._on_odometry, conversions.NEWEST)
        self.create_timer(0.05, self._tick)

    def _on_odometry(self, message: Odometry) -> None:
        self._pose = np.array(odometry_pose(message))

    def _tick(self) -> None:
        if self._pose is not None:
            command = self._planner(self.seconds(), self._pose).tolist()
            self._output.publish(conversions.command_message(self._kind, command, self))


def main() -> int:
    """Run the node."""
    return run_node(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())

"""A simulated robot: `cmd_vel` in, `odom` out. Like many bases, it holds its last command.

It takes the filter's parameters, and `sim.plant`, `sim.start` (x, y, yaw) and `sim.seed`.
"""

from __future__ import annotations

import math
import sys

from nav_msgs.msg import Odometry

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.maps.sources import load_obstacles
from pwa_safety_filter.parameters import validate
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.ros import messages
from pwa_safety_filter.ros.runtime import ConfiguredNode, run_node
from pwa_safety_filter.sim.judge import Judge, clearest_pose
from pwa_safety_filter.sim.plants import TICK, make_plant
from pwa_safety_filter.supervision.anchor import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.frames import planar_twist


class SimulatorNode(ConfiguredNode):
    """Steps a plant in real time."""

    def __init__(self) -> None:
        super().__init__("simulator")
        name, seed = self.given.pop("sim.plant", "lagged"), self.given.pop("sim.seed", 0)
        start = self.given.pop("sim.start", None)
        settings = validate(self.given)
        if start is None:
            obstacles = load_obstacles(settings)
            start = clearest_pose(Judge(obstacles, Body.for_settings(settings)), obstacles)
        self._plant = make_plant(name, settings)
        self._plant.reset(checked_vector(start, 3, "sim.start"), seed)
        self._frame = settings["map.frame"] or (SAVED_MAP_FRAME if settings["map.file"] else "odom")
        self._command: Vector = ZERO
        kind = messages.command_types(settings)[1]
        self.create_subscription(kind, "cmd_vel", self._on_command, 1)
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self.create_timer(TICK, self._tick)

    def _on_command(self, message: object) -> None:
        self._command = planar_twist(message)

    def _tick(self) -> None:
        self._plant.advance(self._command, TICK)
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._frame
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, yaw = self._plant.pose.tolist()
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        twist.linear.x, twist.linear.y, twist.angular.z = self._plant.velocity.tolist()
        self._odometry.publish(message)


def main() -> int:
    """Run the node."""
    return run_node(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())

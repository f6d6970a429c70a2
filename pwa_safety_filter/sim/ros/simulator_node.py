"""A simulated robot: `cmd_vel` in, `odom` out. Like many bases, it holds its last command.

It simulates the configured sensors among the configured obstacles, or with none a scan on `scan`.

It takes the filter's parameters, and `sim.plant`, `sim.start` (x, y, yaw), `sim.seed` and
`sim.crowd`: a number of people or a file of tracks; by default 8 if a sensor watches for people.
"""

from __future__ import annotations

import sys

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseArray
from nav_msgs.msg import Odometry

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.maps.loader import load_obstacles
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.parameters.schema.sensors import sensors_in, sensors_on
from pwa_safety_filter.perception.source import source_class
from pwa_safety_filter.ros import conversions
from pwa_safety_filter.ros.process import ConfiguredNode, run_node
from pwa_safety_filter.sim.analytic_plants import make_plant
from pwa_safety_filter.sim.crowd import crowds, detected
from pwa_safety_filter.sim.ground_truth import GroundTruth, clearest_pose
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.plant import TICK
from pwa_safety_filter.sim.ros.readings import reading
from pwa_safety_filter.sim.sensors import MODELS, model_of
from pwa_safety_filter.supervision.frames.conversions import planar_twist
from pwa_safety_filter.supervision.frames.map_frame import SAVED_MAP_FRAME

_TICKS_A_READING = 5
_USUAL_CROWD, _CROWD_REPEATS = 8, 600.0  # people, and s


class SimulatorNode(ConfiguredNode):
    """Steps a plant in real time."""

    def __init__(self) -> None:
        super().__init__("simulator")
        name, seed = self.given.pop("sim.plant", "lagged"), self.given.pop("sim.seed", 0)
        start = self.given.pop("sim.start", None)
        crowd = self.given.pop("sim.crowd", None)
        config = filter_config(self.given)
        obstacles = load_obstacles(config)
        if start is None:
            start = clearest_pose(
                GroundTruth(
                    obstacles, Footprint.checked(config.robot.footprint, config.robot.radius)
                ),
                obstacles,
            )
        self._plant = make_plant(name, config)
        self._plant.reset(checked_vector(start, 3, "sim.start"), seed)
        crowd = _USUAL_CROWD * config.tracks_people if crowd is None else crowd
        self._crowd = crowds(crowd, self._plant.pose.tolist(), _CROWD_REPEATS)(seed)
        self._rng, self._detectors = np.random.default_rng([seed, 5]), []
        self._frame = config.map.frame or (SAVED_MAP_FRAME if config.map.file else "odom")
        self._command: Vector = ZERO
        kind = conversions.command_types(config)[1]
        self.create_subscription(kind, "cmd_vel", self._on_command, 1)
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self.create_timer(TICK, self._tick)
        self._ticks, self._sensors = 0, []
        sensors = config.sensors or sensors_in(sensors_on("scan", None))
        for k, (sensor, options) in enumerate(sensors.items()):
            if (word := options.type) in MODELS:
                lidar = Lidar(
                    obstacles,
                    model_of(word, options.pose, config),
                    seed + k,
                    crowd=self._crowd,
                )
                kind = conversions.message_class(source_class(word).MESSAGES[0])
                output = self.create_publisher(kind, options.topic_name, 1)
                frame = sensor if options.pose else "base_link"
                self._sensors.append((word, lidar, frame, output))
            else:
                self._detectors.append(self.create_publisher(PoseArray, options.topic_name, 1))

    def _on_command(self, message: object) -> None:
        self._command = planar_twist(message)

    def _tick(self) -> None:
        self._plant.advance(self._command, TICK)
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._frame
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, yaw = self._plant.pose.tolist()
        turn = pose.orientation
        turn.x, turn.y, turn.z, turn.w = Transform3D.of((0, 0, 0, *self._plant.tilt, yaw))[3:]
        twist.linear.x, twist.linear.y, twist.angular.z = self._plant.velocity.tolist()
        self._odometry.publish(message)
        self._ticks += 1
        if self._ticks % _TICKS_A_READING:
            return
        time = self._ticks * TICK % _CROWD_REPEATS
        for output in self._detectors:
            places = detected(self._crowd, time, self._rng).tolist()
            poses = [Pose(position=Point(x=x, y=y)) for x, y in places]
            output.publish(PoseArray(header=message.header, poses=poses))
        for word, lidar, frame, output in self._sensors:
            if output.get_subscription_count():
                sent = reading(word, lidar, self._plant, time)
                sent.header.stamp, sent.header.frame_id = message.header.stamp, frame
                output.publish(sent)


def main() -> int:
    """Run the node."""
    return run_node(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())

"""A simulated robot: `cmd_vel` in, `odom` out. Like many bases, it holds its last command.

It simulates the configured sensors among the configured obstacles, or with none a scan on `scan`.

It takes the filter's parameters, and `sim.plant`, `sim.start` (x, y, yaw), `sim.seed` and
`sim.crowd`: a number of people or a file of tracks; by default 8 if a sensor watches for people.
"""

from __future__ import annotations

import sys

import numpy as np
import sensor_msgs.msg
from geometry_msgs.msg import Point, Pose, PoseArray
from nav_msgs.msg import Odometry

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.maps.sources import load_obstacles
from pwa_safety_filter.parameters import validate
from pwa_safety_filter.parameters.of_sensors import sensor_settings, sensors_on, watches_people
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.ros import messages
from pwa_safety_filter.ros.runtime import ConfiguredNode, run_node
from pwa_safety_filter.sim.crowd import crowds, detected
from pwa_safety_filter.sim.judge import Judge, clearest_pose
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.plants import TICK, make_plant
from pwa_safety_filter.sim.ros.readings import reading
from pwa_safety_filter.sim.sensors import MODELS, model_of
from pwa_safety_filter.spatial import Placement
from pwa_safety_filter.supervision.anchor import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.frames import planar_twist
from pwa_safety_filter.supervision.readers import READERS

_TICKS_A_READING = 5
_USUAL_CROWD, _CROWD_REPEATS = 8, 600.0  # people, and s


class SimulatorNode(ConfiguredNode):
    """Steps a plant in real time."""

    def __init__(self) -> None:
        super().__init__("simulator")
        name, seed = self.given.pop("sim.plant", "lagged"), self.given.pop("sim.seed", 0)
        start = self.given.pop("sim.start", None)
        crowd = self.given.pop("sim.crowd", None)
        settings = validate(self.given)
        obstacles = load_obstacles(settings)
        if start is None:
            start = clearest_pose(Judge(obstacles, Body.for_settings(settings)), obstacles)
        self._plant = make_plant(name, settings)
        self._plant.reset(checked_vector(start, 3, "sim.start"), seed)
        crowd = _USUAL_CROWD * watches_people(settings) if crowd is None else crowd
        self._crowd = crowds(crowd, self._plant.pose.tolist(), _CROWD_REPEATS)(seed)
        self._rng, self._detectors = np.random.default_rng([seed, 5]), []
        self._frame = settings["map.frame"] or (SAVED_MAP_FRAME if settings["map.file"] else "odom")
        self._command: Vector = ZERO
        kind = messages.command_types(settings)[1]
        self.create_subscription(kind, "cmd_vel", self._on_command, 1)
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self.create_timer(TICK, self._tick)
        self._ticks, self._sensors = 0, []
        sensors = sensor_settings(settings) or sensor_settings(sensors_on("scan", None))
        for k, (sensor, options) in enumerate(sensors.items()):
            if (word := options["type"]) in MODELS:
                lidar = Lidar(
                    obstacles,
                    model_of(word, options["pose"], settings),
                    seed + k,
                    crowd=self._crowd,
                )
                kind = getattr(sensor_msgs.msg, READERS[word].message)
                output = self.create_publisher(kind, options["topic"] or sensor, 1)
                frame = sensor if options["pose"] else "base_link"
                self._sensors.append((word, lidar, frame, output))
            else:
                self._detectors.append(
                    self.create_publisher(PoseArray, options["topic"] or sensor, 1)
                )

    def _on_command(self, message: object) -> None:
        self._command = planar_twist(message)

    def _tick(self) -> None:
        self._plant.advance(self._command, TICK)
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._frame
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, yaw = self._plant.pose.tolist()
        turn = pose.orientation
        turn.x, turn.y, turn.z, turn.w = Placement.of((0, 0, 0, *self._plant.tilt, yaw))[3:]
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

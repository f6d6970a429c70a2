"""A simulated robot: `cmd_vel` in, `odom` out. Like many bases, it holds its last command.

It simulates the configured sensors among the configured obstacles, or with none a scan on `scan`.
A depth camera's CameraInfo goes to `camera_info` beside its image.

It takes the filter's parameters, and `sim.plant`, `sim.start` (x, y, yaw), `sim.seed` and
`sim.crowd`: a number of people or a file of tracks; by default 8 if a sensor watches for people.

`sim.lidar` (mid360, go2, depth or scan) puts the walking Go2 among solid obstacles, and models the
one configured sensor as that device. `sim.terrain` puts a test ground in their place, by default
with a Mid-360. The node then also tells what truly happens, on `~/mishaps` and `~/skeleton`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, Pose, PoseArray
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.errors import require
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.loader import load_obstacles
from pwa_safety_filter.parameters import FilterConfig, filter_config
from pwa_safety_filter.parameters.schema.sensors import SensorConfig, sensors_in, sensors_on
from pwa_safety_filter.ros import conversions
from pwa_safety_filter.ros.process import ConfiguredNode, run_node
from pwa_safety_filter.sim.analytic_plants import make_plant
from pwa_safety_filter.sim.crowd import crowds, detected
from pwa_safety_filter.sim.depth_camera import Pinhole
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.ground_truth import GroundTruth, clearest_pose
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.plant import TICK, Plant
from pwa_safety_filter.sim.ros import readings, solid_world
from pwa_safety_filter.sim.scene import Scene
from pwa_safety_filter.sim.sensors import MODELS, model_of, require_simulated
from pwa_safety_filter.sim.solid.sensor_models import DepthCamera, Mid360
from pwa_safety_filter.sim.solid.sensors import SensorRig
from pwa_safety_filter.sim.solid.terrain_run import terrain_named
from pwa_safety_filter.supervision.frames.conversions import planar_twist
from pwa_safety_filter.supervision.frames.map_frame import SAVED_MAP_FRAME

_TICKS_A_READING = 5
READING_PERIOD = _TICKS_A_READING * TICK
"""The time between two readings, s."""
_USUAL_CROWD, _CROWD_REPEATS = 8, 600.0  # people, and s


class _Output(NamedTuple):
    """A topic that gets a message every READING_PERIOD, if anything subscribes."""

    publisher: Any
    message: Callable[[float], Any]  # from the time in seconds
    frame: str | None  # None for a message with no header


class SimulatorNode(ConfiguredNode):
    """Steps a plant in real time."""

    def __init__(self) -> None:
        super().__init__("simulator")
        terrain = self.given.pop("sim.terrain", None)
        device = self.given.pop("sim.lidar", "mid360" if terrain else None)
        name = self.given.pop("sim.plant", "go2" if device else "lagged")
        seed, start = self.given.pop("sim.seed", 0), self.given.pop("sim.start", None)
        crowd = self.given.pop("sim.crowd", None)
        config = filter_config(self.given)
        obstacles = load_obstacles(config)
        if start is None:
            body = Footprint.checked(config.robot.footprint, config.robot.radius)
            start = ZERO if terrain else clearest_pose(GroundTruth(obstacles, body), obstacles)
        self._frame = config.map.frame or (SAVED_MAP_FRAME if config.map.file else "odom")
        self._outputs: list[_Output] = []
        self._plant: Plant
        if device:
            require("sim.plant", name, name == "go2", "go2 in a solid scene")
            require("sim.crowd", crowd, not crowd, "0 in a solid scene")
            scene = terrain_named(terrain).build() if terrain else Scene.from_obstacles(obstacles)
            self._plant = Go2Plant(scene=scene)
            self._add_solid_outputs(self._plant, device, config, seed)
        else:
            self._plant = make_plant(name, config)
        self._plant.reset(checked_vector(start, 3, "sim.start"), seed)
        if not device:
            crowd = _USUAL_CROWD * config.tracks_people if crowd is None else crowd
            self._crowd = crowds(crowd, self._plant.pose.tolist(), _CROWD_REPEATS)(seed)
            self._add_flat_outputs(obstacles, config, seed)
        self._command: Vector = ZERO
        kind = conversions.command_types(config)[1]
        self.create_subscription(kind, "cmd_vel", self._on_command, 1)
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._ticks = 0
        self.create_timer(TICK, self._tick)

    def _add_flat_outputs(self, world: ConvexObstacles, config: FilterConfig, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 5])
        sensors = config.sensors or sensors_in(sensors_on("scan", None))
        for k, sensor in enumerate(sensors.values()):
            require_simulated(sensor)
            if sensor.type in MODELS:
                model = model_of(sensor.type, sensor.pose, config)
                lidar = Lidar(world, model, seed + k, crowd=self._crowd)
                message = partial(readings.reading, sensor.type, lidar, self._plant)
                self._add_sensor(sensor, message, model.lens)
            else:
                self._add(PoseArray, sensor.topic_name, self._people, self._frame)

    def _add_solid_outputs(
        self, plant: Go2Plant, device: str, config: FilterConfig, seed: int
    ) -> None:
        model = solid_world.configured_model(device, config)
        if isinstance(model, Mid360):
            model.compute_pattern()  # or the first seconds would fall behind real time
        (sensor,) = config.sensors.values()
        rig = SensorRig(plant, {sensor.name: model}, seed)
        self._add_sensor(
            sensor,
            lambda _: readings.solid_reading(model, rig.read().by_name[sensor.name]),
            model.lens if isinstance(model, DepthCamera) else None,
        )
        self._add(DiagnosticStatus, "~/mishaps", lambda _: solid_world.mishaps_message(plant), None)
        self._add(
            PoseArray, "~/skeleton", lambda _: solid_world.skeleton_message(plant), self._frame
        )

    def _add_sensor(
        self, sensor: SensorConfig, message: Callable[[float], Any], lens: Pinhole | None
    ) -> None:
        frame = sensor.name if sensor.pose else "base_link"
        if lens:
            rule = "set for a simulated camera, whose optical frame is not in tf2"
            require(f"sensors.{sensor.name}.pose", sensor.pose, bool(sensor.pose), rule)
            topic = sensor.info_topic_beside(sensor.topic_name)
            self._add(CameraInfo, topic, lambda _: readings.camera_info(lens), frame)
        self._add(readings.MESSAGES[sensor.type], sensor.topic_name, message, frame)

    def _add(
        self, kind: Any, topic: str, message: Callable[[float], Any], frame: str | None
    ) -> None:
        self._outputs.append(_Output(self.create_publisher(kind, topic, 1), message, frame))

    def _people(self, time: float) -> PoseArray:
        places = detected(self._crowd, time, self._rng).tolist()
        return PoseArray(poses=[Pose(position=Point(x=x, y=y)) for x, y in places])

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
        for output in self._outputs:
            if output.publisher.get_subscription_count():
                sent = output.message(self._ticks * TICK % _CROWD_REPEATS)
                if output.frame is not None:
                    sent.header.stamp, sent.header.frame_id = message.header.stamp, output.frame
                output.publisher.publish(sent)


def main() -> int:
    """Run the node."""
    return run_node(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())

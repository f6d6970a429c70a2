"""Depth images, Livox's bytes and the two kinds of base_footprint, over real DDS."""

import importlib.util

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from test.ros.harness import MONITOR, PATIENCE, ZERO, running

# isort: split
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from visualization_msgs.msg import MarkerArray

from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.sim.depth_camera import Pinhole
from pwa_safety_filter.sim.ros import readings
from test.perception.setups import boxes
from test.ros.test_frames import NO_TF2, link, values
from test.ros.test_sensors import publishing
from test.setups import GO2_FILE
from test.supervision.cameras import LENS, MOUNT, OPTICAL_MOUNT, camera, serialised, with_livox

GO2 = {**read_parameter_file(GO2_FILE), "obstacles.wall.halfspaces": None, "model_check": False}
CAMERA = {"sensors.eye.type": "depth", "sensors.eye.topic": "cam/depth"}
CREEP = (0.1, 0.0, 0.0)
WALL = boxes((1.0, -3, 1.2, 3))


def obstacles(robot):
    """Return the places that a reading from now on has hit."""
    drawn = robot.collect(MarkerArray, "safety_filter/markers")

    def dots():
        return [(p.x, p.y) for it in drawn[-1].markers if it.ns == "sensed" for p in it.points]

    robot.until(lambda: drawn and dots())
    return np.array(dots())


def test_a_full_size_image_guards_once_its_latched_camera_info_has_come():
    lens = Pinhole(640, 480, noise=0.0)
    with running({**GO2, **CAMERA, "sensors.eye.pose": list(MOUNT)}) as robot:
        robot.nominal, sent = CREEP, publishing(robot, Image, "cam/depth", "optical", 1)
        sent[0] = readings.image_message(camera(WALL, lens).depth(ZERO))
        robot.until(lambda: "no CameraInfo has come on cam/camera_info" in robot.status)
        assert values(robot)["covers_drops"] == "false"
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        info = robot.node.create_publisher(CameraInfo, "cam/camera_info", latched)
        info.publish(readings.camera_info(lens))
        assert obstacles(robot)[:, 0] == pytest.approx(1.0, abs=0.06)
        robot.until(lambda: robot.command == CREEP and values(robot)["covers_drops"] == "true")
        robot.until(lambda: "drops are covered" in robot.log())
        sent[0].encoding = "rgb8"
        robot.until(lambda: "'rgb8'" in robot.status and robot.command == ZERO)


def test_the_monitors_zones_take_a_remapped_image_and_the_camera_info_beside_it():
    zone = {"polygons": ["near"], "near.type": "circle", "near.radius": 1.1}
    zone.update({"near.action_type": "stop", "cmd_vel_in_topic": "cmd_vel_nominal"})
    own = {**CAMERA, "sensors.eye.pose": list(MOUNT), "autostart_node": True}
    own["base_frame_id"] = "base_link"
    remap = "-r", "cam/depth:=front/depth"
    with running({**zone, **own}, module=MONITOR, arguments=remap) as robot:
        robot.nominal, sent = CREEP, publishing(robot, Image, "front/depth", "optical")
        publishing(robot, CameraInfo, "front/camera_info")[0] = readings.camera_info(LENS)
        sent[0] = readings.image_message(camera(boxes()).depth(ZERO))
        robot.expect("passed", CREEP)
        sent[0] = readings.image_message(camera(WALL).depth(ZERO))
        robot.expect("zone", ZERO)


def test_livoxs_bytes_are_taken_as_they_come():
    own = {"sensors.eye.type": "livox", "sensors.eye.pose": list(MOUNT)}
    store, points = with_livox(), LENS.points(camera(WALL).depth(ZERO))[::23]
    with running({**GO2, **own}, module="test.ros.livox_stand_in_node") as robot:
        publisher = robot.node.create_publisher(PointCloud2, "eye", qos_profile_sensor_data)
        clock, robot.nominal = robot.node.get_clock(), CREEP
        robot.node.create_timer(
            0.1,
            lambda: publisher.publish(
                serialised(store, clock.now().nanoseconds * 1e-9, "livox_frame", points)
            ),
        )
        assert obstacles(robot)[:, 0] == pytest.approx(1.0, abs=0.06)


@pytest.mark.skipif(bool(importlib.util.find_spec("livox_ros_driver2")), reason="it is installed")
def test_livoxs_missing_package_is_named():
    with running({**GO2, "sensors.eye.type": "livox"}) as robot:
        assert robot.process.wait(PATIENCE) == 2
        assert "needs livox_ros_driver2/CustomMsg; source the workspace" in robot.log()


@pytest.mark.parametrize("route", ["pose", "cloud in the body frame", "tf2"])
@pytest.mark.parametrize("height", [0.0, 0.39], ids=["on the floor", "at the trunk"])
def test_a_low_box_is_seen_from_either_kind_of_base_footprint(height, route):
    """go2_ros2_sdk's is at the trunk, where the box is under the frame's origin."""
    tf2_ros = pytest.importorskip("tf2_ros", reason=NO_TF2) if route == "tf2" else None
    image = camera(boxes((1.0, -0.3, 1.3, 0.3)), heights=0.25).depth(ZERO)
    own = {**CAMERA, "perception.base_height": height}
    own["sensors.eye.pose"] = list(MOUNT) if route == "pose" else None
    own["sensors.eye.type"] = "pointcloud" if route.startswith("cloud") else "depth"

    def alter(message):
        message.child_frame_id, message.pose.pose.position.z = "base_footprint", height

    with running({**GO2, **own}) as robot:
        robot.alter, robot.nominal = alter, CREEP
        if route.startswith("cloud"):
            points = Rotation.from_euler("y", MOUNT[4]).apply(LENS.points(image)) + MOUNT[:3]
            sent = publishing(robot, PointCloud2, "cam/depth", "base_footprint")
            sent[0] = readings.cloud_message(points - (0, 0, height))
        else:
            publishing(robot, Image, "cam/depth", "optical")[0] = readings.image_message(image)
            publishing(robot, CameraInfo, "cam/camera_info")[0] = readings.camera_info(LENS)
        if tf2_ros:
            place = np.subtract(OPTICAL_MOUNT, (0, 0, height, 0, 0, 0))
            broadcaster = tf2_ros.StaticTransformBroadcaster(robot.node)
            broadcaster.sendTransform(link(robot, "base_footprint", "optical", place))
        x, y = obstacles(robot).T
        assert x.min() == pytest.approx(1.0, abs=0.06)
        assert x.max() < 1.4
        assert np.abs(y).max() < 0.4

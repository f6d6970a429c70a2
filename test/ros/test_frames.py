"""Where the body and a saved map are, over real DDS, and with real tf2 where there is one."""

import numpy as np
import pytest

from test.ros.harness import ZERO, running

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped

from test.maps.test_map_file import write_map
from test.ros.test_maps import SLOW, until_clearance
from test.supervision.mounts import LIDARS, fill, seen_from

NO_TF2 = "needs tf2_ros, which the wheels lack"


def mount_lidar(robot, mount):
    def alter(message):
        message.child_frame_id, pose = "lidar", message.pose.pose
        fill(pose.position, pose.orientation, seen_from(robot.pose, mount))

    robot.pose, robot.nominal, robot.alter = (0.5, 0, 2.5), SLOW, alter


def link(robot, parent, child, place):
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = robot.node.get_clock().now().to_msg(), parent
    fill(message.transform.translation, message.transform.rotation, seen_from(ZERO, place))
    return message


def values(robot):
    return {entry.key: entry.value for entry in robot.statuses[-1].values}


@pytest.fixture
def room(tmp_path):
    """A saved map whose edge is 1 m from its origin."""
    path = write_map(tmp_path, np.full((20, 20), 254, dtype=np.uint8), origin=[-1, -1, 0])
    return {"map.file": str(path), "obstacles.wall.halfspaces": None}


def test_odom_child_pose_places_the_body():
    with running() as robot:
        mount_lidar(robot, LIDARS[1])
        robot.expect("invalid_input", ZERO)
        for mount in LIDARS:
            mount_lidar(robot, mount)
            assert robot.set({"odom_child_pose": list(mount)}).successful
            until_clearance(robot, 1.5)


def test_base_frame_stops_the_robot_until_real_tf2_places_the_body():
    with running({"base_frame": "base"}) as robot:
        mount_lidar(robot, LIDARS[2])
        robot.expect("no_transform", ZERO)
        tf2_ros = pytest.importorskip("tf2_ros", reason=NO_TF2)
        broadcaster = tf2_ros.StaticTransformBroadcaster(robot.node)
        broadcaster.sendTransform(link(robot, "base", "lidar", LIDARS[2]))
        until_clearance(robot, 1.5)


def test_with_no_map_frame_a_saved_map_works_and_the_assumption_is_said(room):
    with running(room) as robot:
        robot.nominal = SLOW
        until_clearance(robot, 1.0)
        assert values(robot)["guarantee"] == "false"
        assert "taken to be in 'odom'" in values(robot)["assumption"]
        assert values(robot)["assumption"] in robot.log()
        amcl = robot.node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", 1)
        robot.expect("no_transform: AMCL is running", ZERO)
        robot.node.destroy_publisher(amcl)
        assert robot.set({"map.frame": "odom"}).successful
        robot.expect("passed", SLOW)
        robot.until(lambda: values(robot)["guarantee"] == "true")


def test_a_saved_map_moves_to_map_when_real_tf2_has_it(room):
    tf2_ros = pytest.importorskip("tf2_ros", reason=NO_TF2)
    with running(room) as robot:
        robot.nominal, broadcaster = SLOW, tf2_ros.TransformBroadcaster(robot.node)
        until_clearance(robot, 1.0)
        timer = robot.node.create_timer(
            0.1, lambda: broadcaster.sendTransform(link(robot, "map", "odom", (0.6, 0, 0, 0, 0, 0)))
        )
        until_clearance(robot, 0.4)
        assert values(robot)["guarantee"] == "true"
        timer.cancel()
        robot.expect("no_transform", ZERO)

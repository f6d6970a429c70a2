"""People and the localisation over real DDS."""

import pytest

from test.ros.harness import ZERO, running

pytest.importorskip("sensor_msgs")
from geometry_msgs.msg import Point, Pose, PoseArray, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from test.ros.test_sensors import GO, NO_MAP, publishing

SEEING = {**NO_MAP, "sensors.people.type": "people"}


def fix(kind, variance, frame="odom"):
    message = kind()
    message.header.frame_id = frame
    message.pose.covariance[0] = message.pose.covariance[7] = variance
    return message


def test_a_pose_array_is_dodged_and_drawn_and_its_silence_stops():
    with running(SEEING) as robot:
        robot.nominal, sent = GO, publishing(robot, PoseArray, "people")
        drawn = robot.collect(MarkerArray, "safety_filter/markers")
        robot.expect("waiting: sensor people", ZERO)
        sent[0] = PoseArray()
        robot.expect("passed", GO)
        sent[0] = PoseArray(poses=[Pose(position=Point(x=1.2, y=0.2))])
        robot.until(lambda: robot.status == "corrected" and robot.command[1] < -0.05)
        wanted = {"tracks", "predictions"}
        robot.until(lambda: drawn and wanted <= {m.ns for m in drawn[-1].markers if m.points})
        sent[0] = None
        robot.expect("stale_sensor: sensor people", ZERO)


def test_the_simulator_publishes_its_crowd():
    module = "pwa_safety_filter.sim.ros.simulator_node"
    with running({**SEEING, "sim.crowd": 3}, module=module) as robot:
        robot.pose, crowds = None, robot.collect(PoseArray, "people")
        robot.until(lambda: len(crowds) > 2)
        assert (len(crowds[-1].poses), crowds[-1].header.frame_id) == (3, "odom")


def test_a_latched_covariance_closes_a_door_and_says_so():
    door = {
        f"obstacles.{name}.points": [0.3, y, 0.4, y, 0.4, 9 * y, 0.3, 9 * y]
        for name, y in (("a", 0.3), ("b", -0.3))
    }
    with running({**door, "localisation.topic": "amcl_pose", "blocked_time": 0.1}) as robot:
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        robot.nominal = GO
        robot.expect("waiting: no covariance", ZERO)
        amcl = robot.node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", latched)
        amcl.publish(fix(PoseWithCovarianceStamped, 1e-4))
        robot.expect("passed", GO)
        amcl.publish(fix(PoseWithCovarianceStamped, 0.0105))
        robot.until(lambda: "doubt in the localisation blocks the way" in robot.status)
        amcl.publish(fix(PoseWithCovarianceStamped, 1e6))
        robot.expect("poor_localisation", ZERO)


def test_an_odometry_serves_too_unless_its_covariance_is_all_zeros():
    with running({"localisation.topic": "filtered"}) as robot:
        robot.nominal, sent = GO, publishing(robot, Odometry, "filtered", "odom")
        sent[0] = Odometry()
        robot.expect("poor_localisation: filtered gives a variance of zero", ZERO)
        sent[0] = fix(Odometry, 0.01)
        robot.expect("passed", GO)

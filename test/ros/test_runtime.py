"""The readers of serialised messages against rclpy's own, and the batches of the odometry."""

import math
import time

import numpy as np
import pytest

from test.ros.harness import PATIENCE, rclpy, running

# isort: split
from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy
from rclpy.serialization import serialize_message
from std_msgs.msg import Header

from pwa_safety_filter.ros.runtime.cdr import links_of, odometry_of, twist_of
from pwa_safety_filter.ros.runtime.inbox import Inbox
from test.ros.test_frames import values

NAMES = [("o" * first, "b" * second) for first in range(9) for second in range(9)]


def randomised(rng, *vectors):
    numbers = []
    for vector in vectors:
        for axis in vector.get_fields_and_field_types():
            setattr(vector, axis, float(rng.normal()))
            numbers.append(getattr(vector, axis))
    return numbers


def parts(message):
    pose, twist = message.pose.pose, message.twist.twist
    return pose.position, pose.orientation, twist.linear, twist.angular


def test_odometry_is_read_from_its_bytes_whatever_the_padding():
    rng = np.random.default_rng(0)
    for frame, child in NAMES:
        sent = Odometry(child_frame_id=child)
        sent.header.frame_id, sent.header.stamp.sec, sent.header.stamp.nanosec = frame, -5, 7
        sent.pose.covariance[:] = math.nan
        numbers = randomised(rng, *parts(sent))
        read = odometry_of(serialize_message(sent))
        assert (read.header.frame_id, read.child_frame_id) == (frame, child)
        assert vars(read.header.stamp) == {"sec": -5, "nanosec": 7}
        assert [value for part in parts(read) for value in vars(part).values()] == numbers


def test_a_command_is_read_from_its_bytes_whatever_the_padding():
    rng = np.random.default_rng(0)
    for sent in (Twist(), *(TwistStamped(header=Header(frame_id="b" * n)) for n in range(9))):
        twist = getattr(sent, "twist", sent)
        vx, vy, *_, wz = randomised(rng, twist.linear, twist.angular)
        assert twist_of(serialize_message(sent), type(sent)) == (vx, vy, wz)


def test_transforms_are_read_from_their_bytes_whatever_the_padding():
    kind = pytest.importorskip("tf2_msgs.msg", reason="needs tf2_msgs").TFMessage
    rng, sent, expected = np.random.default_rng(0), kind(), []
    for number, (frame, child) in enumerate(NAMES):
        link = TransformStamped(child_frame_id=child)
        link.header.frame_id, link.header.stamp.sec = frame, number
        numbers = randomised(rng, link.transform.translation, link.transform.rotation)
        sent.transforms.append(link)
        expected.append((number, 0, frame, child, tuple(numbers)))
    assert list(links_of(serialize_message(sent), kind)) == expected


def test_an_inbox_keeps_every_message_in_order_until_it_is_drained():
    rclpy.init(args=[])
    try:
        node, taken = rclpy.create_node("inbox"), []
        inbox = Inbox(node, Odometry, "kept", ReliabilityPolicy.RELIABLE, taken.extend)
        publisher, deadline = (
            node.create_publisher(Odometry, "kept", 50),
            time.monotonic() + PATIENCE,
        )
        while not publisher.get_subscription_count() and time.monotonic() < deadline:
            rclpy.spin_once(node, timeout_sec=0.01)
        for number in range(30):
            publisher.publish(Odometry(child_frame_id=str(number)))
            rclpy.spin_once(node, timeout_sec=0)
        assert not taken
        while len(taken) < 30 and time.monotonic() < deadline:
            inbox.drain()
        assert [int(odometry_of(data).child_frame_id) for _, data in taken] == list(range(30))
        assert (taken[0][0] > taken[-1][0]) == inbox.knows_arrivals
    finally:
        rclpy.shutdown()


def test_odometry_with_a_clock_of_its_own_that_falls_silent_stops_the_robot():
    with running({"odom_stamps": "arrival", "control_rate": 5}) as robot:
        robot.alter = lambda message: setattr(message.header.stamp, "sec", 5)
        robot.nominal = (0.1, 0.0, 0.0)
        robot.expect("passed", robot.nominal)
        assert values(robot)["guarantee"] == "true"
        robot.pose = None
        robot.expect("stale_odometry", (0, 0, 0))

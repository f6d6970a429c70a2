"""Scans, clouds and ranges over real DDS."""

import math
import struct

import pytest

from test.ros.harness import ZERO, running

pytest.importorskip("sensor_msgs")
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan, PointCloud2, PointField, Range
from visualization_msgs.msg import MarkerArray

NO_MAP = {"obstacles.wall.halfspaces": None, "robot.radius": 0.2, "noise.std": [0.01, 0.01, 0]}
GO = (0.5, 0.0, 0.0)


def publishing(robot, kind, topic, frame="base_link", qos=qos_profile_sensor_data):
    """Publish `sent[0]`, by default best effort, unless it is None."""
    publisher, sent = robot.node.create_publisher(kind, topic, qos), [None]

    def publish():
        if sent[0] is not None:
            sent[0].header.stamp = robot.node.get_clock().now().to_msg()
            sent[0].header.frame_id = frame
            publisher.publish(sent[0])

    robot.node.create_timer(0.05, publish)
    return sent


def scan(distance):
    layout = {"angle_min": -math.pi, "angle_increment": math.pi / 180, "range_max": 10.0}
    return LaserScan(**layout, ranges=[distance] * 360)


def cloud(points, names="xyz"):
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate(names)]
    data = b"".join(struct.pack("<3f", *point) for point in points)
    sizes = {"width": len(points), "point_step": 12, "row_step": len(data)}
    return PointCloud2(height=1, fields=fields, data=data, **sizes)


def held(robot):
    robot.statuses.clear()
    robot.until(
        lambda: robot.status.startswith(("blocked", "corrected")) and robot.command[0] < 0.4
    )


def test_a_best_effort_scan_guards_and_its_silence_or_blindness_stops():
    with running({**NO_MAP, "sensors.front.type": "scan"}) as robot:
        robot.nominal, sent = GO, publishing(robot, LaserScan, "front")
        robot.expect("waiting: sensor front", ZERO)
        sent[0] = scan(5.0)
        robot.expect("passed", GO)
        assert robot.set({"sensors.front.noise": 0.02}).successful
        assert "start-up" in robot.set({"sensors.rear.type": "scan"}).reason
        sent[0] = scan(5.0)
        sent[0].ranges[150:210] = scan(0.28).ranges[:60]  # straight ahead
        held(robot)
        drawn = robot.collect(MarkerArray, "safety_filter/markers")
        robot.until(lambda: drawn)
        dots = next(marker.points for marker in drawn[-1].markers if marker.ns == "sensed")
        assert [math.hypot(p.x, p.y) for p in dots] == pytest.approx([0.28] * len(dots), abs=0.04)
        assert len(dots) > 4
        sent[0] = scan(math.nan)
        robot.until(lambda: "blind" in robot.status and robot.command == ZERO)
        sent[0] = scan(5.0)
        robot.expect("passed", GO)
        sent[0] = None
        robot.expect("stale_sensor: sensor front", ZERO)


def test_a_cloud_and_a_range_guard_together_and_a_malformed_cloud_is_refused():
    sensors = {"sensors.top.type": "pointcloud", "sensors.top.topic": "points"}
    sensors.update({"sensors.sonar.type": "range", "perception.unseen_speed": 1.0})
    with running({**NO_MAP, **sensors}) as robot:
        robot.nominal = GO
        clouds, ranges = publishing(robot, PointCloud2, "points"), publishing(robot, Range, "sonar")
        hall = [(5 * math.cos(k / 100), 5 * math.sin(k / 100), 0.5) for k in range(629)]
        clouds[0], ranges[0] = cloud(hall), Range(field_of_view=1.0, max_range=4.0, range=3.0)
        robot.expect("passed", GO)
        ranges[0].range = 0.27
        held(robot)
        ranges[0].range = 3.0
        robot.expect("passed", GO)
        clouds[0] = cloud([])
        robot.expect("stale_sensor: sensor top is blind", ZERO)
        clouds[0] = cloud(hall)
        robot.expect("passed", GO)
        clouds[0] = cloud([(1, 1, 1)], "abc")
        robot.expect("stale_sensor: sensor top", ZERO)
        robot.until(lambda: "fields named x" in robot.status and "is refused" in robot.log())
        clouds[0] = cloud([(0.27, y / 50, 0.5) for y in range(-30, 30)])
        held(robot)


def test_a_sensor_in_an_unknown_frame_or_of_another_type_is_named():
    sensors = {"sensors.front.type": "scan", "sensors.top.type": "scan"}
    with running({**NO_MAP, **sensors}) as robot:
        publishing(robot, LaserScan, "front", "laser")[0] = scan(5.0)
        robot.expect("no_transform: sensor front", ZERO)
        assert "sensors.front.pose" in robot.status
        assert "perception.base_height" in robot.log()
        with running({**NO_MAP, "sensors.top.type": "scan"}, beside=robot) as other:
            publishing(other, PointCloud2, "top")
            other.until(lambda: "set sensors.top.type to pointcloud" in other.log())

import math

import pytest

from test.ros.harness import ZERO, running

# isort: split
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile

SLOW = (0.5, 0.0, 0.0)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NO_WALL = {"obstacles.wall.halfspaces": None, "map.topic": "map"}


def grid(frame="odom", wall_at=None, value=100):
    """4 m square around the origin, with a wall from x = wall_at to 0.1 further."""
    message = OccupancyGrid()
    message.header.frame_id, info = frame, message.info
    info.width, info.height, info.resolution = 40, 40, 0.1
    info.origin.position.x = info.origin.position.y = -2.0
    column = None if wall_at is None else round((wall_at + 2) / 0.1)
    message.data = [value if i % 40 == column else 0 for i in range(1600)]
    return message


def clearance(robot):
    values = {entry.key: entry.value for status in robot.statuses[-1:] for entry in status.values}
    return float(values.get("clearance", "nan"))


def until_clearance(robot, expected):
    robot.statuses.clear()
    robot.until(lambda: abs(clearance(robot) - expected) < 1e-3)


def test_a_latched_map_is_awaited_and_swapped_and_a_bad_one_refused():
    with running(NO_WALL) as robot:
        maps = robot.node.create_publisher(OccupancyGrid, "map", LATCHED)
        robot.nominal = SLOW
        robot.expect("waiting: no usable map", ZERO)
        maps.publish(grid(wall_at=0.5))
        until_clearance(robot, 0.5)
        short = grid(wall_at=0.2)
        short.data = short.data[:-1]
        maps.publish(short)
        robot.until(lambda: "A new map is refused" in robot.log())
        until_clearance(robot, 0.5)
        assert robot.set({"robot.radius": 0.1}).successful
        until_clearance(robot, 0.4)
        maps.publish(grid(wall_at=0.8))
        until_clearance(robot, 0.7)
        robot.pose = (-2.5, 0, 0)  # beyond its edge
        robot.expect("recovering")


def test_a_costmap_counts_lethal_cells_only_and_times_out():
    with running({"map.topic": "costmap", "map.rolling": True, "map.timeout": 1}) as robot:
        maps, latest = robot.node.create_publisher(OccupancyGrid, "costmap", 1), [grid(wall_at=0.5)]
        timer = robot.node.create_timer(0.2, lambda: maps.publish(latest[-1]))
        robot.nominal = SLOW
        until_clearance(robot, 0.5)
        latest.append(grid(wall_at=0.5, value=99))
        robot.until(lambda: clearance(robot) > 1)
        robot.pose = (1.5, 0, 0)  # the wall from the parameters still counts
        until_clearance(robot, 0.5)
        timer.cancel()
        robot.expect("stale_map", ZERO)


def test_odometry_in_another_frame_is_never_used_as_it_is():
    with running({"map.frame": "map"}) as robot:
        robot.nominal = SLOW
        robot.expect("no_transform", ZERO)


def test_real_tf2_places_the_obstacles_and_a_stale_transform_stops():
    tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros, which the wheels lack")
    changes = {"map.frame": "map", "robot.response_time": 0.3}
    with running({**changes, "map.topic": "costmap", "map.rolling": True}) as robot:
        broadcaster, shift = tf2_ros.TransformBroadcaster(robot.node), [1.0]
        maps, latest = robot.node.create_publisher(OccupancyGrid, "costmap", 1), [grid()]

        def localise():
            message = TransformStamped(child_frame_id="odom")
            message.header.stamp = robot.node.get_clock().now().to_msg()
            message.header.frame_id, message.transform.translation.x = "map", shift[0]
            message.transform.rotation.z = message.transform.rotation.w = math.sqrt(0.5)
            broadcaster.sendTransform(message)
            maps.publish(latest[-1])

        timer = robot.node.create_timer(0.1, localise)
        robot.pose, robot.nominal = (0, 0.8, -math.pi / 2), ZERO  # at x = 0.2 in the map
        robot.expect("passed")
        shift[0] = 2.5  # a jump to 0.3 m from the wall: taken for speed, it would force a retreat
        until_clearance(robot, 0.3)
        assert not {"corrected", "recovering"} & {s.message.split(":")[0] for s in robot.statuses}
        latest.append(grid(wall_at=0.2))  # in odom
        until_clearance(robot, 0.2)
        timer.cancel()
        robot.expect("no_transform", ZERO)


@pytest.mark.parametrize("rolling", [False, True])
def test_cartographers_walls_are_walls(rolling):
    with running({**NO_WALL, "map.rolling": rolling}) as robot:
        maps = robot.node.create_publisher(OccupancyGrid, "map", LATCHED)
        robot.node.create_timer(0.2, lambda: maps.publish(grid(wall_at=0.5, value=75)))
        robot.nominal = SLOW
        until_clearance(robot, 0.5)

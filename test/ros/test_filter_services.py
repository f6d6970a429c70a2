"""The shipped Go2 over real DDS: it stands when told to, and stops when its odometry lies."""

import math

import pytest

from pwa_safety_filter.parameters.validation import filter_config
from test.ros.harness import BASE, ZERO, running

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.logs import BagTopics, read_log
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.supervision.frames.conversions import planar_twist
from test.setups import GO2_FILE

GO2 = {**read_parameter_file(GO2_FILE), "cmd_vel_timeout": 5, "odom_timeout": 1}
UNCHECKED = {**GO2, "model_check": False}  # a busy machine slows the plant, which is a mismatch
NO_WALL = {"obstacles.wall.halfspaces": None}


def plant_at(pose, **changes):
    plant = LaggedPlant(filter_config({**BASE, **GO2, "noise.std": ZERO, **changes}))
    plant.reset(pose)
    return plant


def stands(robot, word):
    robot.nominal = ZERO
    robot.expect(word, ZERO)
    robot.until(lambda: len(robot.commands) > 10)
    assert {planar_twist(command) for command in robot.commands[-8:]} == {ZERO}


def publish_grid(robot, topic, width, height, origin, blocked=()):
    message = OccupancyGrid(data=[100 * (i in blocked) for i in range(width * height)])
    message.header.frame_id, info = "odom", message.info
    info.width, info.height, info.resolution = width, height, 0.05
    info.origin.position.x, info.origin.position.y = origin
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = robot.node.create_publisher(OccupancyGrid, topic, latched)
    robot.node.create_timer(0.5, lambda: publisher.publish(message))


def test_told_to_stand_it_stands_at_a_wall_and_in_one_and_can_be_driven_out():
    with running(UNCHECKED) as robot:
        robot.pose = (1.58, 0, 0)
        stands(robot, "passed")
        robot.pose = (2.1, 0, 0)
        stands(robot, "recovering: in contact with an obstacle, or the pose is in an obstacle")
        robot.nominal = (-1, 0, 0)
        robot.expect("recovering", (-0.25, 0, 0))


def test_on_slams_first_map_it_stands_and_can_be_driven_slowly():
    with running({**UNCHECKED, **NO_WALL, "map.topic": "map"}) as robot:
        publish_grid(robot, "map", 16, 8, (-0.3, -0.2))
        stands(robot, "recovering: the map is barely larger")
        robot.nominal = (1, 0, 0)
        robot.expect("recovering", (0.25, 0, 0))


def test_a_costmap_that_marks_a_leg_does_not_move_it():
    with running({**UNCHECKED, **NO_WALL, "map.topic": "costmap", "map.rolling": True}) as robot:
        publish_grid(robot, "costmap", 40, 40, (-1.0, -1.0), blocked={21 * 40 + 25})
        stands(robot, "passed")
        robot.nominal = (0.4, 0, 0)
        robot.expect("passed", robot.nominal)


def test_a_frozen_pose_is_a_named_stop_until_the_reset_service_is_called():
    with running(GO2) as robot:
        diagnostics = robot.collect(DiagnosticArray, "/diagnostics")
        robot.pose, robot.nominal = (-5, 0, 0), (1, 0, 0)
        robot.expect("model_mismatch: the commands sent should give vx", ZERO)
        assert "~/reset" in robot.status
        stands(robot, "model_mismatch")
        robot.until(lambda: diagnostics and "mismatch" in diagnostics[-1].status[0].message)
        assert "exceeded_share" in {value.key for value in diagnostics[-1].status[0].values}
        assert robot.call(Trigger, "reset").success
        robot.expect("passed", ZERO)


def test_a_base_with_slow_brakes_is_held_off_the_wall():
    slow = {"robot.max_acceleration": [0.3, 0.3, 2.0]}
    with running({**UNCHECKED, **slow}) as robot:
        robot.plant, robot.nominal = plant_at((-0.5, 0, 0), **slow), (1, 0, 0)
        furthest = []
        robot.alter = lambda message: furthest.append(message.pose.pose.position.x)
        robot.expect("blocked")
        assert 1 < max(furthest) < 1.65


def test_the_excitation_node_drives_within_its_circle_and_writes_a_log(tmp_path):
    own = {
        "excitation.radius": 1.5,
        "excitation.duration": 5,
        "excitation.log": f"{tmp_path}/a.csv",
    }
    module = "pwa_safety_filter.ros.excitation_node"
    with running({**UNCHECKED, **NO_WALL, **own}, module=module) as robot:
        robot.plant, robot.nominal = plant_at((30, -20, 1)), (0.123, 0, 0)
        robot.until(lambda: robot.process.poll() is not None)
        robot.until(lambda: robot.command == ZERO)
        assert (robot.process.returncode, "pwa-filter calibrate" in robot.log()) == (0, True)
    log = read_log(tmp_path / "a.csv", BagTopics(), {})
    reach = SafetyFilter.from_parameters({**BASE, **GO2}).body.arm
    assert 0.05 < max(math.dist(pose[:2], (30, -20)) for pose in log.poses.rows) < 1.5 - reach
    assert len(log.commands.times) >= 50
    assert 0.123 not in log.commands.rows


@pytest.mark.parametrize(
    ("own", "said"),
    [
        ({}, "excitation.radius is None"),
        ({"excitation.radius": 0.5}, "needs at least 1.18 m"),
        ({"excitation.radius": 3, "excitation.log": __file__}, "must be a new file"),
    ],
)
def test_the_excitation_node_refuses_to_start_without_room_or_over_a_file(own, said):
    with running({**GO2, **own}, module="pwa_safety_filter.ros.excitation_node") as robot:
        robot.until(lambda: robot.process.poll() is not None)
        assert (robot.process.returncode, robot.commands) == (2, [])
        assert said in robot.log()

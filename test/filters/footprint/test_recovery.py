"""The shipped robot never moves unasked, never lunges, and can always be driven out."""

import numpy as np
import pytest

from pwa_safety_filter import Status
from pwa_safety_filter.maps.occupancy_grid import Grid
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.parameters.validation import filter_config
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot, LiveMap
from test.setups import (
    GO2_FILE,
    POINT,
    WALKER,
    WALL,
    as_parameters,
    build,
    drive,
    go2,
    random_polygons,
    robot_like,
)

ZERO = (0, 0, 0)
POLITE = {"robot.stands_still": True, "robot.recovery_speed": 0.25}


def on_grid(values, origin, rolling=False):
    changes = {"map.topic": "costmap" if rolling else "map", "map.rolling": rolling}
    world = FilterSnapshot.load(filter_config({**read_parameter_file(GO2_FILE), **changes}))
    return world.with_live(LiveMap(Grid("map", values, 0.05, (*origin, 0)), "odom", 0)).filter


@pytest.mark.parametrize(
    "robot", [go2, lambda world: build(POINT, POLITE, world, robot_radius=0.35)]
)
@pytest.mark.parametrize("x", [1.58, 1.63, 1.7, 2.1, 3.0])
def test_told_to_stand_at_or_in_a_wall_it_stands_and_can_be_driven_out_slowly(robot, x):
    filter_ = robot(WALL)
    base = robot_like(filter_, (x, 0, 0))
    results = drive(filter_, base, ZERO, 30, False)
    assert {result.command for result in results} == {ZERO}
    assert ("the pose is in an obstacle" in results[-1].reason) == (x > 1.65)
    drive(filter_, base, (1, 0, 0), 20, False)
    assert base.pose[0] <= max(x + 1e-3, 1.65 - filter_.margin)
    results = drive(filter_, base, (-0.2, 0, 0), 80, False)
    assert all(np.hypot(*result.command[:2]) <= 0.25 + 1e-9 for result in results)
    assert results[-1].status == Status.PASSED


def test_a_robot_in_contact_is_slow_whatever_is_asked():
    filter_ = go2(WALL)
    results = drive(
        filter_, robot_like(filter_, (2.2, 0, 0)), (-1, 0.5, 0), 9
    )  # until its middle is out
    assert all(0.2 < np.hypot(*result.command[:2]) <= 0.25 + 1e-9 for result in results)


@pytest.mark.parametrize("way", [-1, 1])
def test_a_pose_in_a_thin_wall_can_leave_by_either_side(way):
    filter_ = go2(as_parameters([[-0.1, -9, 0.2, -9, 0.2, 9, -0.1, 9]]))
    robot = robot_like(filter_, ZERO)
    drive(filter_, robot, (0.3 * way, 0, 0), 60)
    assert robot.pose[0] * way > 1


def test_between_two_margins_it_can_be_driven_along():
    filter_ = go2(
        {"obstacles.a.halfspaces": [0, -1, -0.19], "obstacles.b.halfspaces": [0, 1, -0.19]}
    )
    robot = robot_like(filter_, ZERO)
    results = drive(filter_, robot, (1, 0, 0), 50)
    assert 0.3 < robot.pose[0] < 1.7
    assert min(result.clearance for result in results) > 0.03


@pytest.mark.parametrize("size", [(8, 16), (14, 22)])
def test_on_a_first_map_barely_larger_than_itself_it_stands_and_can_creep(size):
    values = np.zeros(size, dtype=np.int8)
    values[-1] = 100  # a wall that is known, to the left
    filter_ = on_grid(values, (-0.025 * size[1], 0.3 - 0.05 * size[0]))
    robot = robot_like(filter_, ZERO)
    assert {result.command for result in drive(filter_, robot, ZERO, 20)} == {ZERO}
    drive(filter_, robot, (0, 0.5, 0), 30)
    assert robot.pose[1] + 0.155 < 0.25
    results = drive(filter_, robot, (1, -0.2, 0), 30)
    assert 0.5 < robot.pose[0] < 1
    assert all("barely larger" in result.reason for result in results[10:])


@pytest.mark.parametrize("leg", [(0.25, 0.1), (-0.3, -0.12), (0.0, 0.0), (0.3, 0.16)])
def test_a_costmap_that_marks_a_leg_neither_moves_nor_chases_it(leg):
    filter_ = robot = None
    for nominal in [ZERO] * 20 + [(0.2, 0, 0)] * 30:
        values = np.zeros((81, 81), dtype=np.int8)
        values[40, 40] = 100
        at = (robot.pose[:2] if robot else np.zeros(2)) + leg
        old, filter_ = filter_, on_grid(values, at - 2.025, rolling=True)
        robot = robot or robot_like(filter_, ZERO)
        if old:
            filter_.take_over(old)
        (result,) = drive(filter_, robot, nominal, 1)
        assert result.command == pytest.approx(nominal, abs=0.03 * any(nominal))


@pytest.mark.parametrize("robot", [POINT, WALKER])
def test_from_rest_no_command_is_faster_than_what_was_asked_or_the_recovery_speed(robot):
    rng, pushed = np.random.default_rng(0), 0
    filter_ = build(robot, POLITE, as_parameters(random_polygons(rng, 25, 2.0)))
    for _ in range(600):
        filter_.reset()
        nominal = rng.uniform(-1, 1, 3) * (1, 0.5, 1.5) * rng.choice([0.05, 0.4, 1])
        command = filter_.step(rng.uniform(-2, 2, 3), nominal, ZERO).command
        speed, asked = np.hypot(*command[:2]), np.hypot(*nominal[:2])
        assert speed <= max(asked, 0.25) + 1e-6
        pushed += speed > asked + 0.05
    assert pushed > 10


def test_braking_is_not_limited():
    result = build(WALKER, POLITE, WALL).step((1.1, 0, 0), (0.1, 0, 0), (3.0, 0, 0))
    assert result.command[0] < -0.26

"""Bases that cannot follow every command, under the shipped configuration."""

import math

import numpy as np
import pytest

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.core.result import Cause
from pwa_safety_filter.model.velocity_limits import VelocityLimits
from pwa_safety_filter.sim.planners import ThrownSticks
from test.perception.setups import boxes
from test.setups import WALL, go2, robot_like, shape_at
from test.walks import BACK, GAIN, Walk

ROOM = {"keep_in.points": [-2, -2, 2, -2, 2, 2, -2, 2]}
ZERO = (0, 0, 0)


def thrown(filter_, obeyed=lambda command: command):
    """Return the commands of 40 s of random sticks, which must touch nothing."""
    robot, sticks, commands = robot_like(filter_, ZERO), ThrownSticks(filter_.config, 1), []
    for k in range(400):
        commands.append(filter_.step(robot.pose, sticks(k / 10, robot.pose)).command)
        robot.advance(obeyed(commands[-1]), parts=4)
        assert np.abs(shape_at(robot.pose).bounds).max() < 2
    return np.array(commands)


def test_speed_times_turn_rate_stays_under_its_limit_and_the_path_keeps_its_curve():
    vx, vy, wz = (thrown(go2(ROOM)) * GAIN).T
    assert 0.49 < (np.hypot(vx, vy) * np.abs(wz)).max() <= 0.5 + 1e-6
    ux, _, turn = go2(WALL).step((-9, 0, 0), (1, 0, 1)).command
    assert ux == pytest.approx(turn)


def test_the_translation_stays_within_the_ellipse_of_its_limits_and_keeps_its_direction():
    ux, uy, _ = thrown(go2(ROOM)).T
    assert 0.99 < np.hypot(ux / 1.0, uy / 0.5).max() <= 1 + 1e-6
    diagonal = go2(WALL, robot_min_velocity=[-0.4, -0.5, -1.5]).step((-9, 0, 0), (-0.4, 0.5, 0))
    assert diagonal.command == pytest.approx(np.array([-0.4, 0.5, 0]) / math.sqrt(2))
    boxed = go2(WALL, robot_velocity_ellipse=False).step((-9, 0, 0), (1, 0.5, 0))
    assert boxed.command == (1, 0.5, 0)


def test_the_ellipse_bears_braking_along_an_axis_that_has_no_range():
    filter_ = go2(WALL, robot_max_velocity=[1, 0, 1.5])
    limits = VelocityLimits(filter_.config, filter_.body)
    assert limits.drivable((-0.2, 0.01, 0.0))[0] == -0.2


def test_a_command_has_no_translation_or_at_least_the_least_speed():
    def obeyed(command):
        return command if math.hypot(*command[:2]) >= 0.2 else (0, 0, command[2])

    speeds = np.hypot(*thrown(go2(ROOM, robot_min_speed=0.2), obeyed).T[:2])
    assert speeds[speeds > 0].min() >= 0.2
    assert np.mean(speeds > 0) > 0.5
    assert go2(ROOM, robot_min_speed=0.2).step(ZERO, (0.15, 0, 0.3)).command == (0, 0, 0.3)


def test_a_cap_just_under_the_least_speed_does_not_keep_the_robot_from_starting():
    walk = Walk("front scan", changes={"perception.unseen_space": "slow", "robot.min_speed": 0.2})
    assert all(0.2 <= -result.command[0] < 0.21 for result in walk.go(BACK, 1))


def test_a_least_speed_above_the_top_speed_is_refused():
    with pytest.raises(
        ConfigurationError, match=r"robot\.min_speed is 1\.5.* at most the top speed"
    ):
        go2(ROOM, robot_min_speed=1.5)


def test_no_command_turns_tighter_than_the_turning_radius():
    filter_ = go2(ROOM, robot_min_turning_radius=0.8, robot_max_velocity=[1, 0, 1.5])
    vx, vy, wz = np.abs(thrown(filter_) * GAIN).T
    assert not vy.any()
    assert (0.8 * wz <= vx + 1e-6).all()
    assert np.mean(wz > 0.1) > 0.2


@pytest.mark.parametrize("jitter", [0, 0.002])
def test_a_base_that_stands_up_first_walks_once_it_is_up_and_after_each_rest(jitter):
    filter_, rng = go2({"obstacles.wall.halfspaces": [-1, 0, -9]}), np.random.default_rng(0)
    robot = robot_like(filter_, ZERO)
    for _ in range(2):
        results = []
        for k in range(90):
            seen = robot.pose + rng.normal(0, jitter, 3)
            results.append(filter_.step(seen, (0.5 * (k < 60), 0, 0)))
            robot.advance(results[-1].command if k >= 20 else ZERO)
        assert Cause.MODEL_MISMATCH not in {result.cause for result in results}
        assert "standing up" in results[15].assumption
        assert (results[55].command, results[55].guarantee) == ((0.5, 0, 0), True)


def test_it_stands_up_in_a_room_that_it_knows_only_by_a_scan():
    walk = Walk("scan", boxes((2.5, -3, 2.7, 3), (-1.2, -3, -1, 3)))
    advance = walk.plant.advance
    walk.plant.advance = lambda command, time: advance(command, time) if walk.time > 2 else []
    assert Cause.MODEL_MISMATCH not in {result.cause for result in walk.go((0.5, 0, 0), 9)}
    assert walk.x > 1.8
    assert walk.clearance() > 0.03

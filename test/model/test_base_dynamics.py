"""The closed forms of the motion model, against fine integration."""

import numpy as np
import pytest

from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.estimation.delay_compensation import StatePredictor
from pwa_safety_filter.model.base_dynamics import BaseDynamics, follow
from test.setups import ModelRobot, rotated

BASES = [((0.3, 0.2, 0.1), np.inf), ((0.1, 0.1, 0.1), (1, 0.5, 3)), ((0, 0, 0), (0.3, 0.3, 0.5))]
GAIN = (0.8, 1.1, 1.2)


def pair(lag, most, period=0.1, delay_steps=0):
    dynamics = BaseDynamics(
        period, delay_steps * period, lag, GAIN, tuple(np.broadcast_to(most, 3).tolist())
    )
    return dynamics, ModelRobot((0, 0, 0), np.array(lag), delay_steps, most, period, GAIN)


@pytest.mark.parametrize(("lag", "most"), [*BASES, ((0, 0, 0), np.inf)])
@pytest.mark.parametrize("period", [0.1, 0.5])
def test_a_path_is_the_true_one_and_its_bulge_bounds_what_lies_between(lag, most, period):
    (dynamics, robot), rng, corner = (
        pair(lag, most, period),
        np.random.default_rng(0),
        (0.3, 0.2, 0),
    )
    for command in rng.uniform(-2, 2, (15, 3)):
        start = robot.pose
        poses, velocities = dynamics.path(start, robot.velocity, command, period)
        count = len(poses) - 1
        true = [start, *robot.advance(command, parts=40 * count)]
        assert poses[-1] == pytest.approx(robot.pose, abs=4e-3)
        assert velocities[-1] == pytest.approx(robot.velocity, abs=2e-3)
        points = np.array([pose + rotated(pose[2], corner) for pose in true])[:, :2]
        chords = [np.interp(range(len(true)), range(0, len(true), 40), c) for c in points[::40].T]
        strays = np.linalg.norm(points - np.transpose(chords), axis=1)
        assert strays.max() <= dynamics.bulge(poses, velocities, np.hypot(*corner[:2])) + 1e-5


@pytest.mark.parametrize(("lag", "most"), BASES)
def test_a_stop_ends_where_the_robot_comes_to_rest(lag, most):
    for velocity in np.random.default_rng(1).uniform(-1, 1, (6, 3)) * (1, 0.5, 1.5):
        dynamics, robot = pair(lag, most, period=5.0)
        robot.velocity = velocity
        robot.advance((0, 0, 0), parts=1000)
        assert dynamics.stop_path((0, 0, 0), velocity, 0.4, 0.01)[-1] == pytest.approx(
            robot.pose, abs=0.012
        )


@pytest.mark.parametrize(("lag", "most"), BASES)
@pytest.mark.parametrize(("delay_steps", "old", "window"), [(0, 0, 0), (2, 1, 0), (1, 2, 2)])
def test_the_forecast_is_where_the_next_command_finds_the_robot(
    lag, most, delay_steps, old, window
):
    dynamics, robot = pair(lag, most, delay_steps=delay_steps)
    history, states = CommandHistory(dynamics), []
    for command in np.random.default_rng(2).uniform(-1, 1, (12, 3)) * (1, 1, not window):
        history.record(command)
        robot.advance(command, parts=40)
        states.append((robot.pose, robot.velocity))
    pose, velocity = states[-1 - old]
    if window:
        velocity = (pose - states[-1 - old - window][0]) / (0.1 * window)
    found = StatePredictor().predict(history, pose, velocity, 0.1 * window, 0.1 * old)
    for _ in range(delay_steps):
        robot.advance((0, 0, 0), parts=40)
    assert found.pose == pytest.approx(robot.pose, abs=1e-3)
    assert found.velocity == pytest.approx(robot.velocity, abs=2e-3)
    assert found.features.unsteadiness < 2e-3


@pytest.mark.parametrize("lag", [0.0, 0.15])
@pytest.mark.parametrize("limits", [(2.0, 0.4), (0.5, 3.0), (np.inf, 0.7), (0.7, np.inf)])
def test_braking_has_a_limit_of_its_own_through_a_reversal_too(lag, limits):
    for start, target in np.random.default_rng(3).uniform(-1, 1, (12, 2)):
        velocity, distance, step = start, 0.0, 2e-4
        for _ in range(4000):
            most = min(limits[int(velocity * (target - velocity) < 0)], 300) * step
            change = (target - velocity) * (step / lag if lag else 1)
            velocity += min(max(change, -most), most)
            distance += velocity * step
        assert follow(start, target, lag, *limits, 0.8) == pytest.approx(
            (distance, velocity), abs=0.06 if np.inf in limits and not lag else 3e-3
        )


@pytest.mark.parametrize("speed", [0.25, -0.3, 0.8])
def test_a_command_against_the_motion_does_no_more_than_the_useful_one(speed):
    base = BaseDynamics(0.1, lag=(0.1,) * 3, gain=(1.3,) * 3, acceleration=(2.0,) * 3)
    velocity = (speed, 0, 0)
    useful = base.useful_braking(velocity)[0]
    with_useful, with_more = (base.follow(velocity, (-u, 0, 0), 0.1)[1] for u in (useful, speed))
    assert abs(useful) < abs(speed)
    assert with_useful == pytest.approx(with_more)
    assert BaseDynamics(0.1, lag=(0.3,) * 3).useful_braking(velocity)[0] == speed

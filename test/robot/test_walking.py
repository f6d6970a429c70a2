"""A robot with a body, a lag and a delay, simulated as the filter's own model."""

import numpy as np
import pytest
from shapely.geometry import Polygon
from shapely.ops import unary_union

from pwa_safety_filter import Status
from test.robot.setups import (
    WALKER,
    WALL,
    ModelRobot,
    as_parameters,
    build,
    random_polygons,
    shape_at,
)


def drive(filter_, robot, nominal, steps, measured=True):
    results = []
    for _ in range(steps):
        results.append(filter_.step(robot.pose, nominal, robot.velocity if measured else None))
        robot.advance(results[-1].command)
    return results


@pytest.mark.parametrize("measured", [True, False])
def test_pushed_head_on_it_settles_at_the_margin_without_backing(measured):
    filter_, robot = build(WALKER, WALL), ModelRobot((0, 0, 0))
    results = drive(filter_, robot, (1, 0, 0), 100, measured)
    assert 2 - 0.35 - robot.pose[0] == pytest.approx(filter_.margin_along([-1, 0])[0], abs=0.002)
    assert min(result.command[0] for result in results) > -1e-3
    assert all(result.status != Status.RECOVERING for result in results)


def test_a_filter_that_ignores_the_lag_hits_the_wall():
    filter_ = build(WALKER, WALL, robot_response_time=0, robot_delay=0, barrier_approach_time=0)
    results = drive(filter_, ModelRobot((0, 0, 0)), (1, 0, 0), 40)
    assert min(result.clearance for result in results) < 0


def test_the_yaw_rate_is_filtered_where_there_is_no_room_to_turn():
    alley = {"obstacles.a.halfspaces": [0, -1, -0.32], "obstacles.b.halfspaces": [0, 1, -0.32]}
    robot = ModelRobot((0, 0, 0))
    results = drive(build(WALKER, alley), robot, (0, 0, 1.5), 60)
    assert 0.05 < robot.pose[2] < 0.3
    assert min(result.clearance for result in results) > 0.09


def test_a_differential_drive_is_never_sent_sideways_and_can_back_off():
    filter_ = build(WALKER, WALL, robot_max_velocity=[1, 0, 1.5], robot_min_velocity=[-0.3, 0, -1])
    robot = ModelRobot((0, 0, 0.5))
    results = drive(filter_, robot, (1, 0.5, 0), 60) + drive(filter_, robot, (-1, 0, 0), 10)
    assert {result.command[1] for result in results} == {0}
    assert min(result.clearance for result in results) > 0.09
    assert results[-1].command[0] == pytest.approx(-0.3)


@pytest.mark.parametrize("x", [1.6, 1.8, 2.3])
def test_from_inside_the_margin_or_the_wall_it_moves_away(x):
    filter_, robot = build(WALKER, WALL), ModelRobot((x, 0, 0))
    results = drive(filter_, robot, (-0.3, 0, 0), 30)
    assert all(result.command[0] < 0 for result in results)
    assert results[-1].status == Status.PASSED


def test_a_gap_narrower_than_the_body_is_not_entered():
    jambs = as_parameters([[2, s * 0.14, 2.2, s * 0.14, 2.2, s * 9, 2, s * 9] for s in (-1, 1)])
    robot = ModelRobot((0, 0, 0))
    results = drive(build(WALKER, jambs), robot, (1, 0, 0), 100)
    assert min(result.clearance for result in results) > 0.09
    assert robot.pose[0] < 2


def test_old_odometry_is_carried_forward_and_widens_the_margin():
    filter_, robot = build(WALKER, WALL), ModelRobot((0, 0, 0))
    seen = [(robot.pose, robot.velocity)] * 3
    for _ in range(100):
        pose, velocity = seen[-3]
        robot.advance(filter_.step(pose, (1, 0, 0), velocity, age=0.2).command)
        seen.append((robot.pose, robot.velocity))
    gap = 2 - 0.35 - max(pose[0] for pose, _ in seen)
    assert gap == pytest.approx(np.sqrt(0.4 / 0.2) * filter_.margin_along([-1, 0])[0], abs=0.01)


@pytest.mark.parametrize("delay_steps", [0, 2])
@pytest.mark.parametrize("frame", ["map", "body"])
def test_monte_carlo_on_the_model_stays_under_the_bound(delay_steps, frame):
    """Reckless driving in clutter with no gentle approach, and a risk large enough to measure.

    A step counts if its look-ahead body lands in an obstacle. The real body may touch only after
    such a step, or after one that was not certified.
    """
    rng, std, delta = np.random.default_rng(delay_steps), np.array([0.02, 0.01, 0.04]), 0.4
    polygons = [
        p for p in random_polygons(rng, 14, 2.0) if Polygon(p).distance(shape_at((0, 0, 0))) > 0.2
    ]
    blocked = unary_union([Polygon(p) for p in polygons])
    filter_ = build(
        WALKER,
        as_parameters(polygons),
        robot_delay=0.1 * delay_steps,
        noise_std=std.tolist(),
        noise_frame=frame,
        risk_epsilon=delta,
        risk_horizon=0.1,
        barrier_approach_time=0,
    )
    pressed = misses = 0
    for _ in range(40):
        filter_.reset()
        robot, statuses, excused = ModelRobot((0, 0, 0), delay_steps=delay_steps), [], False
        for k in range(50):
            if k % 25 == 0:
                nominal = rng.choice([-1, 1], 3) * (1, 0.5, rng.uniform(0, 1.5))
            result = filter_.step(robot.pose, nominal, robot.velocity)
            statuses.append(result.status)
            error = rng.normal(0, std)
            if frame == "body":
                cos, sin = np.cos(robot.z[2]), np.sin(robot.z[2])
                error[:2] = cos * error[0] - sin * error[1], sin * error[0] + cos * error[1]
            poses = robot.advance(result.command, error)
            missed = shape_at(robot.z).intersects(blocked)
            if k >= delay_steps and statuses[k - delay_steps] == Status.CORRECTED:
                pressed, misses = pressed + 1, misses + missed
            excused |= missed or result.status == Status.RECOVERING
            assert excused or not any(shape_at(pose).intersects(blocked) for pose in poses)
    assert pressed > 400
    assert 0 < misses / pressed <= delta

"""A robot with a body, a lag and a delay, integrated apart from the filter's code."""

import numpy as np
import pytest
from shapely.geometry import Polygon
from shapely.ops import unary_union
from shapely.prepared import prep

from pwa_safety_filter import Status
from test.setups import (
    WALKER,
    WALL,
    ModelRobot,
    as_parameters,
    build,
    drive,
    go2,
    random_polygons,
    robot_like,
    rotated,
    shape_at,
)


@pytest.mark.parametrize("measured", [True, False])
def test_pushed_head_on_it_settles_at_the_margin_without_backing(measured):
    filter_, robot = build(WALKER, WALL), ModelRobot((0, 0, 0))
    results = drive(filter_, robot, (1, 0, 0), 100, measured)
    assert 2 - 0.35 - robot.pose[0] == pytest.approx(filter_.margin_along([-1, 0])[0], rel=0.04)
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
    results = drive(filter_, robot, (-0.3, 0, 0), 40)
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


def clutter(rng, count=14, spread=2.0):
    polygons = random_polygons(rng, count, spread)
    polygons = [p for p in polygons if Polygon(p).distance(shape_at((0, 0, 0))) > 0.2]
    return as_parameters(polygons), prep(unary_union([Polygon(p) for p in polygons]))


@pytest.mark.parametrize("delay_steps", [0, 2])
@pytest.mark.parametrize("frame", ["map", "body"])
def test_monte_carlo_on_the_model_stays_under_the_bound(delay_steps, frame):
    """Reckless driving in clutter with no gentle approach, and a risk large enough to measure.

    The body may touch only after a step that was exceeded, or one that was not certified.
    """
    rng, std, delta = np.random.default_rng(delay_steps), np.array([0.02, 0.01, 0.04]), 0.2
    obstacles, blocked = clutter(rng)
    filter_ = build(
        WALKER,
        obstacles,
        robot_delay=0.1 * delay_steps,
        noise_std=std.tolist(),
        noise_frame=frame,
        risk_epsilon=delta,
        risk_horizon=0.1,
        barrier_approach_time=0,
    )
    assert filter_.step_risk == delta
    exceeded, corrected, touches = [], 0, 0
    for _ in range(30):
        filter_.reset()
        robot, results, touched = ModelRobot((0, 0, 0), delay_steps=delay_steps), [], False
        for k in range(50):
            if k % 25 == 0:
                nominal = rng.choice([-1, 1], 3) * (1, 0.5, rng.uniform(0, 1.5))
            results.append(filter_.step(robot.pose, nominal, robot.velocity))
            if touched and k > delay_steps:
                acting = results[k - 1 - delay_steps]
                assert results[-1].exceeded or acting.status == Status.RECOVERING
            error = rng.normal(0, std)
            robot.advance(results[-1].command, rotated(robot.pose[2] * (frame == "body"), error), 2)
            touched = blocked.intersects(shape_at(robot.pose))
            touches += touched
        exceeded += [result.exceeded for result in results[delay_steps + 1 :]]
        corrected += sum(result.status == Status.CORRECTED for result in results)
    assert corrected > 300
    assert touches > 0
    assert np.mean(exceeded) == pytest.approx(delta, abs=0.05)


@pytest.mark.parametrize(
    ("rate", "top", "lag", "most"),
    [
        (10, [2, 1, 2.5], 0.3, None),
        (2, [1, 0.5, 1.5], 0.25, None),
        (2, [2, 1, 2.5], 0.0, None),
        (10, [1, 0.5, 1.5], 0.1, [0.3, 0.3, 3]),
        (10, [1, 0.5, 1.5], 0.0, [0.3, 0.3, 0.5]),
    ],
)
def test_a_base_configured_truly_never_touches_even_if_its_commands_stop(rate, top, lag, most):
    rng = np.random.default_rng(rate)
    obstacles, blocked = clutter(rng, 20, 3.5)
    filter_ = build(
        WALKER,
        obstacles,
        {"control_rate": rate, "robot.max_acceleration": most, "noise.std": [0.002] * 3},
        robot_max_velocity=top,
        robot_response_time=lag,
        robot_delay=1 / rate,
        barrier_approach_time=0,
    )
    walked = 0.0
    for _ in range(4):
        filter_.reset()
        robot = robot_like(filter_, (0, 0, 0))
        for k in range(16 * rate):
            if k % (2 * rate) == 0:
                nominal = rng.choice([-1, 0, 1, 1], 3) * top
            result = filter_.step(robot.pose, nominal, robot.velocity)
            command = result.command if k < 12 * rate else (0, 0, 0)  # as a watchdog would
            filter_.amend(command)
            poses = robot.advance(command, parts=50 // rate * 2)
            assert not any(blocked.intersects(shape_at(pose)) for pose in poses[::2])
            walked += np.hypot(*robot.velocity[:2]) / rate
    assert walked > 8


def test_a_shove_is_exceeded_and_calm_walking_is_not():
    filter_ = go2(WALL)
    robot = robot_like(filter_, (-9, 0, 0))
    assert not any(r.exceeded for r in drive(filter_, robot, (0.4, 0, 0.2), 30, False)[10:])
    robot.pose = robot.pose + (0, 0.15, 0)
    assert drive(filter_, robot, (0.4, 0, 0.2), 1, False)[0].exceeded


@pytest.mark.parametrize("width", [0.55, 0.62, 0.85])
def test_a_narrow_gap_sets_a_speed_and_is_not_closed(width):
    sides = [[1, s * width / 2, 4, s * width / 2, 4, s * 4, 1, s * 4] for s in (-1, 1)]
    filter_ = go2(as_parameters(sides))
    robot, results, inside = robot_like(filter_, (0, 0.08, 0)), [], []
    while robot.pose[0] < 4.5:
        steering = 0.9, 0, -2 * robot.pose[2]
        results += drive(filter_, robot, steering, 1, False)
        inside += [results[-1].command[0]] * bool(2 < robot.pose[0] < 3)
        assert len(results) < 400
    assert all(r.status != Status.RECOVERING and r.command[0] > -0.25 for r in results)
    assert (np.mean(inside) < 0.87) == (width < 0.8)


def test_the_body_steers_in_a_gap_that_leaves_less_than_the_standoff():
    alley = {"obstacles.a.halfspaces": [0, -1, -0.255], "obstacles.b.halfspaces": [0, 1, -0.255]}
    filter_ = go2(alley)
    assert 0.255 - 0.155 - filter_.side_margin < filter_.config.barrier.standoff
    robot = robot_like(filter_, (0, 0, 0))
    results = drive(filter_, robot, (0, 0, 1.0), 30)
    assert robot.pose[2] > 0.04
    assert min(result.clearance for result in results) > filter_.side_margin - 0.01


def test_a_lone_wall_and_a_corner_keep_the_whole_standoff():
    filter_ = go2({**WALL, "obstacles.side.halfspaces": [0, -1, -0.6]})
    robot = robot_like(filter_, (0, 0, 0))
    drive(filter_, robot, (1, 0.5, 0), 100)
    gaps = np.subtract((2 - 0.35, 0.6 - 0.155), robot.pose[:2])
    beyond = gaps - filter_.margin_along([(-1, 0), (0, -1)])
    assert beyond == pytest.approx([filter_.config.barrier.standoff] * 2, abs=0.012)

"""The hard condition against shapely, and against brute force over the commands."""

from itertools import product

import numpy as np
import pytest
from shapely.geometry import Polygon
from shapely.ops import unary_union

from pwa_safety_filter import Status
from pwa_safety_filter.filters.footprint.certificate import Lines
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import fan
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from test.setups import (
    FOOTPRINT,
    OFF_CENTRE,
    WALKER,
    ModelRobot,
    as_parameters,
    build,
    go2,
    random_polygons,
    robot_like,
    rotated,
    shape_at,
)

STD, RADIUS = np.array([0.012, 0.006, 0.03]), 4.594  # the set's, at a risk of 1e-4 in 3 dimensions
BASE = {
    **WALKER,
    "robot.delay": 0,
    "robot.response_time": 0.1,
    "robot.max_acceleration": [3, 2, 8],
    "noise.std": STD.tolist(),
}
STOP = np.array([0.03, 0.015, 0.08])
FITTED = {"risk_stop": 0.1, "noise_stop.size": STOP / 2, "noise_stop.quantiles": [0.5, 1, 0.1, 2]}


def on_the_edge(rng, count, radii=RADIUS * STD):
    errors = rng.normal(size=(count, 3))
    return radii * errors / np.linalg.norm(errors, axis=1)[:, None]


def close_calls(rng, count, footprint=FOOTPRINT, **changes):
    """Yield a fresh filter, the obstacles, and a pose, a velocity and a command near them."""
    polygons = random_polygons(rng, 12, 2.0)
    blocked = unary_union([Polygon(p) for p in polygons])
    points = np.ravel(footprint).tolist()
    filter_ = build(BASE, as_parameters(polygons), robot_footprint=points, **changes)
    while count:
        pose = rng.uniform(-2, 2, 3)
        if 0.03 < shape_at(pose, footprint).distance(blocked) < 0.2:
            count -= 1
            filter_.reset()
            yield filter_, blocked, pose, *rng.uniform(-1, 1, (2, 3)) * (1, 0.5, 1.5)


def path_of(pose, velocity, command, parts):
    """Return the poses while a command acts, and those of the stop after it."""
    robot = ModelRobot(pose, 0.1, 0, (3, 2, 8))
    robot.velocity = velocity
    acting = robot.advance(command, parts=parts)
    return acting, [robot.advance((0, 0, 0), parts=parts)[-1] for _ in range(9)]


@pytest.mark.parametrize("footprint", [FOOTPRINT, OFF_CENTRE])
@pytest.mark.parametrize("yaw_error", [0.1, 1.5])
def test_the_margin_holds_the_body_under_every_error_and_is_tight(footprint, yaw_error):
    polygon, pose = SupportPolygon(Footprint(np.array(footprint, dtype=float))), (1, 2, 0.7)
    normals, radii = fan(40), np.array([0.06, 0.03, yaw_error])
    lines = Lines(polygon, pose, normals @ (1, 1j), np.zeros(40))
    margins = -lines.corner_gaps([pose], radii[None]).min((0, 1))

    def depths(error):
        body = shape_at(pose + rotated(pose[2], error), footprint)
        return (np.array(body.exterior.coords) @ normals.T).min(0)

    errors = on_the_edge(np.random.default_rng(0), 1500, radii)
    needed = depths((0, 0, 0)) - np.min([depths(error) for error in errors], axis=0)
    assert (margins >= needed).all()
    assert np.median(margins - needed) < (0.003 if yaw_error < 1 else 0.04)


@pytest.mark.parametrize("footprint", [FOOTPRINT, OFF_CENTRE])
@pytest.mark.parametrize("frame", ["map", "body"])
def test_no_error_within_the_tube_makes_a_certified_step_touch(footprint, frame):
    rng, certified = np.random.default_rng(1), 0
    for filter_, blocked, pose, velocity, nominal in close_calls(
        rng, 120, footprint, noise_frame=frame, **FITTED
    ):
        result = filter_.step(pose, nominal, velocity)
        if result.status != Status.RECOVERING:
            certified += 1
            path, stop = path_of(pose, velocity, result.command, 12)
            for k, error in product((3, 7, 11), on_the_edge(rng, 10)):
                error = rotated(path[k][2] * (frame == "body"), error) * (k + 1) / 12
                assert not shape_at(path[k] + error, footprint).intersects(blocked)
            for error in on_the_edge(rng, 20, STOP):
                for at, width in ((stop[0], 0.7), (stop[2], 0.7), (stop[-1], 1.0)):
                    moved = at + rotated(at[2], error) * width
                    assert not shape_at(moved, footprint).intersects(blocked)
    assert 30 < certified < 115


def test_comfort_never_turns_a_step_that_can_be_certified_into_a_recovery():
    comfort = {"barrier_standoff": 0.3, "barrier_deceleration": 0.2, "barrier_approach_time": 2}
    grid = list(product((-1, 0, 1), (-0.5, 0, 0.5), (-1.5, 0, 1.5)))
    widest = RADIUS * np.hypot(STD[0], 0.383 * STD[2]) + 0.015  # the margin, and the paths' bulge
    hopeless = rescued = 0
    for filter_, blocked, pose, velocity, nominal in close_calls(
        np.random.default_rng(2), 150, **comfort
    ):
        result = filter_.step(pose, nominal, velocity)
        paths = [np.vstack(path_of(pose, velocity, command, 4)) for command in grid]
        room = [min(shape_at(at).distance(blocked) for at in path) - widest for path in paths]
        if max(room) > 0.02:  # a line that is fixed for the whole plan costs about that much
            assert result.status != Status.RECOVERING
            rescued += min(room) < 0
        hopeless += result.status == Status.RECOVERING
    assert rescued > 10
    assert hopeless > 10


def test_the_search_runs_on_every_correction_and_the_refinement_only_improves_on_algorithm_1():
    def costs(method):
        found = []
        for filter_, _, pose, _, nominal in close_calls(
            np.random.default_rng(3), 150, search_method=method, search_max_iterations=8, **FITTED
        ):
            result = filter_.step(pose, nominal, (0, 0, 0))
            assert result.iterations <= 8
            assert result.status is not Status.CORRECTED or result.iterations >= 1
            found.append(np.sum((result.command - nominal) ** 2) if result.guarantee else np.nan)
        return np.array(found)

    gains = costs("heuristic") - costs("refined")
    assert np.sum(gains > 0.01) > 5 * np.sum(gains < -0.01)
    assert np.sum(gains > 0.01) >= 5


@pytest.mark.parametrize("offset", [-0.02, 0.0, 0.02])
def test_a_post_straight_ahead_is_passed_on_one_side_without_dithering(offset):
    diamond = [2, offset, 2.2, offset - 0.15, 2.4, offset, 2.2, offset + 0.15]
    filter_, rng = go2({"obstacles.post.points": diamond}), np.random.default_rng(0)
    robot, asides = robot_like(filter_, (0, 0, 0)), []
    for _ in range(100):
        command = filter_.step(robot.pose, (0.6, 0, -robot.pose[2])).command
        robot.advance(command, rng.normal(0, (0.002, 0.004, 0.005)))
        asides += [np.sign(command[1])] * (abs(command[1]) > 0.08)
    assert np.count_nonzero(np.diff(asides)) <= 1

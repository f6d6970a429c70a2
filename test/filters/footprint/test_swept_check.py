"""The hard condition against shapely, and against brute force over the commands."""

from itertools import product

import numpy as np
import pytest
from shapely.geometry import Polygon
from shapely.ops import unary_union

from pwa_safety_filter import Status
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from test.setups import (
    FOOTPRINT,
    OFF_CENTRE,
    WALKER,
    ModelRobot,
    as_parameters,
    build,
    random_polygons,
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


def on_the_edge(rng, count):
    errors = rng.normal(size=(count, 3))
    return RADIUS * STD * errors / np.linalg.norm(errors, axis=1)[:, None]


def close_calls(rng, count, footprint=FOOTPRINT, **changes):
    """Yield a fresh filter, the obstacles, and a pose, a velocity and a command near them."""
    polygons = random_polygons(rng, 12, 2.0)
    blocked = unary_union([Polygon(p) for p in polygons])
    points = np.ravel(footprint).tolist()
    filter_ = build(BASE, as_parameters(polygons), robot_footprint=points, **changes)
    while count:
        pose = rng.uniform(-2, 2, 3)
        if 0.03 < shape_at(pose, footprint).distance(blocked) < 0.13:
            count -= 1
            filter_.reset()
            yield filter_, blocked, pose, *rng.uniform(-1, 1, (2, 3)) * (1, 0.5, 1.5)


def path_of(pose, velocity, command, parts):
    robot = ModelRobot(pose, 0.1, 0, (3, 2, 8))
    robot.velocity = velocity
    return robot.advance(command, parts=parts)


@pytest.mark.parametrize("footprint", [FOOTPRINT, OFF_CENTRE])
def test_the_hull_holds_the_body_under_every_error_and_is_tight(footprint):
    polygon = SupportPolygon(Footprint(np.array(footprint, dtype=float)))
    x, y, yaw = (RADIUS * STD) ** 2
    corners = polygon.corners(polygon.bare + polygon.margins((x, 0, y, yaw)))
    grown = Polygon(np.column_stack([corners.real, corners.imag])).convex_hull
    bodies = [shape_at(error, footprint) for error in on_the_edge(np.random.default_rng(0), 2000)]
    assert all(map(grown.buffer(1e-9).contains, bodies))
    assert unary_union(bodies).convex_hull.area > 0.88 * grown.area


@pytest.mark.parametrize("footprint", [FOOTPRINT, OFF_CENTRE])
@pytest.mark.parametrize("frame", ["map", "body"])
def test_no_error_within_the_tube_makes_a_certified_step_touch(footprint, frame):
    rng, certified = np.random.default_rng(1), 0
    for filter_, blocked, pose, velocity, nominal in close_calls(
        rng, 120, footprint, noise_frame=frame
    ):
        result = filter_.step(pose, nominal, velocity)
        if result.status != Status.RECOVERING:
            certified += 1
            path = path_of(pose, velocity, result.command, 12)
            for k, error in product((3, 7, 11), on_the_edge(rng, 10)):
                error = rotated(path[k][2] * (frame == "body"), error) * (k + 1) / 12
                assert not shape_at(path[k] + error, footprint).intersects(blocked)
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
        room = [
            min(
                shape_at(at).distance(blocked) - widest * (k + 1) / 4
                for k, at in enumerate(path_of(pose, velocity, command, 4))
            )
            for command in grid
        ]
        if max(room) > 0.005:
            assert result.status != Status.RECOVERING
            rescued += min(room) < 0
        hopeless += result.status == Status.RECOVERING
    assert rescued > 10
    assert hopeless > 10

"""The grown barrier against shapely, on random maps small and large."""

import numpy as np
import pytest
from scipy.stats import norm
from shapely.geometry import LineString, Polygon
from shapely.ops import unary_union

from pwa_safety_filter import Status
from pwa_safety_filter.filters import inflated_barrier
from test.setups import (
    FOOTPRINT,
    OFF_CENTRE,
    POINT,
    ModelRobot,
    as_parameters,
    build,
    random_polygons,
    rotated,
    shape_at,
)

BODIES = [(None, 0), (None, 0.2), (FOOTPRINT, 0), (OFF_CENTRE, 0.05)]
DELTA = 1 - 0.9 ** (1 / 20)
LOWER, UPPER = np.array([-1, -1.5, -3]), np.array([3, 1.5, 2])


def scene(rng, footprint, radius, count, **changes):
    polygons = random_polygons(rng, count, spread=0.8 * np.sqrt(count))
    if footprint:
        changes["robot_footprint"] = np.ravel(footprint).tolist()
    filter_ = build(
        POINT,
        as_parameters(polygons),
        robot_radius=radius,
        robot_min_velocity=LOWER.tolist(),
        robot_max_velocity=UPPER.tolist(),
        **changes,
    )
    return filter_, unary_union([Polygon(p) for p in polygons])


@pytest.mark.parametrize(("footprint", "radius"), BODIES)
@pytest.mark.parametrize("count", [6, 80])
@pytest.mark.parametrize("budget", [2, 30])
def test_a_certified_command_keeps_the_margin_the_limits_and_the_budget(
    footprint, radius, count, budget
):
    rng = np.random.default_rng(count + budget)
    filter_, blocked = scene(rng, footprint, radius, count, search_max_iterations=budget)
    seen = dict.fromkeys(Status, 0)
    for _ in range(400):
        pose, nominal = rng.uniform((-2, -2, -7), (2, 2, 7)), rng.uniform(LOWER, UPPER) * 1.1
        result = filter_.step(pose, nominal)
        seen[result.status] += 1
        assert result.iterations <= budget
        assert ((result.command >= LOWER) & (result.command <= UPPER)).all()
        assert (result.status == Status.PASSED) == (result.command == tuple(nominal))
        distance = shape_at(pose, footprint).distance(blocked) - radius
        if distance <= 0:
            assert result.status == Status.RECOVERING
        else:
            assert result.clearance <= distance + 1e-9
            if footprint or radius:
                assert result.clearance >= 0.85 * min(distance, 1) - 0.03
        if result.status != Status.RECOVERING:
            # The paper's robot moves on a line, and one with a footprint on an arc.
            path = [pose + share * rotated(pose[2], result.command) for share in (0.03, 0.07, 0.1)]
            if footprint:
                path = ModelRobot(pose, 0, 0).advance(result.command, parts=20)[3::4]
            gaps = [shape_at(at, footprint).distance(blocked) - radius for at in path]
            assert min(gaps) > 0
            assert gaps[-1] + 1e-4 >= 0.03 * (
                np.sqrt(-2 * np.log(DELTA)) if footprint else norm.isf(DELTA)
            )
    assert min(seen.values()) >= 10


@pytest.mark.parametrize(("footprint", "radius"), BODIES[1:])
def test_a_nominal_with_room_to_spare_passes_unchanged(footprint, radius):
    rng = np.random.default_rng(0)
    filter_, blocked = scene(rng, footprint, radius, 8)
    passed = 0
    for _ in range(400):
        pose, nominal = rng.uniform((-2, -2, -3), (2, 2, 3)), rng.uniform(LOWER, UPPER) / 2
        after = pose + 0.1 * rotated(pose[2], nominal)
        swept = shape_at(pose, footprint).union(shape_at(after, footprint)).convex_hull
        if swept.distance(blocked) - radius > filter_.margin + 0.08:
            result = filter_.step(pose, nominal)
            assert (result.status, result.command) == (Status.PASSED, tuple(nominal))
            passed += 1
    assert passed > 50


@pytest.mark.parametrize(("footprint", "radius"), BODIES[1:2])
def test_leaving_far_pieces_out_changes_no_command(monkeypatch, footprint, radius):
    options = {"barrier_approach_time": 0.5, "search_max_iterations": 1000}
    indexed, _ = scene(np.random.default_rng(1), footprint, radius, 80, **options)
    monkeypatch.setattr(inflated_barrier, "SMALL_MAP", 10_000)
    whole, _ = scene(np.random.default_rng(1), footprint, radius, 80, **options)
    rng = np.random.default_rng(2)
    for _ in range(100):
        pose, nominal = rng.uniform(-6, 6, 3), rng.uniform(LOWER, UPPER)
        one, other = indexed.step(pose, nominal), whole.step(pose, nominal)
        assert one.status == other.status
        if one.status != Status.RECOVERING:
            assert one.command == pytest.approx(other.command, abs=1e-4)


def test_hundreds_of_near_obstacles_are_all_heeded():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    speck = np.array([[0, 0], [0.002, 0], [0, 0.002]])
    ring = [speck + 0.3 * np.array([np.cos(a), np.sin(a)]) for a in angles]
    filter_ = build(POINT, as_parameters(ring))
    small_overlaps = unary_union([Polygon(p) for p in ring])
    for angle in angles[::20]:
        result = filter_.step((0, 0, 0), (5 * np.cos(angle), 5 * np.sin(angle), 0))
        path = LineString([(0, 0), 0.1 * np.array(result.command[:2])])
        assert path.distance(small_overlaps) >= filter_.least_margin


@pytest.mark.parametrize("rate", [2, 10])
@pytest.mark.parametrize("swept", [True, False])
def test_only_the_swept_rule_stops_a_jump_over_a_thin_wall(rate, swept):
    wall = {"obstacles.wall.points": [1, -50, 1.02, -50, 1.02, 50, 1, 50], "control_rate": rate}
    filter_, x = build(POINT, wall, barrier_swept=swept), 0.2
    for _ in range(10):
        x += filter_.step((x, 0, 0), (5, 0, 0)).command[0] / rate
    assert (x < 1) == swept


def test_a_noiseless_point_does_not_slip_along_the_seam_between_two_pieces():
    halves = as_parameters([[1, 0, 2, 0, 2, 1, 1, 1], [1, 0, 2, 0, 2, -1, 1, -1]])
    filter_ = build(POINT, halves, noise_std=[0, 0, 0])
    assert filter_.step((0.9, 0, 0), (5, 0, 0)).command == pytest.approx((1, 0, 0), abs=1e-6)


def test_a_sharp_corner_grows_no_spike():
    needle = as_parameters([[0, 0, 5, 0.1, 5, -0.1]])
    result = build(POINT, needle, robot_radius=0.3).step((-0.6, 0, 0), (0, 1, 0))
    assert (result.status, result.clearance) == (Status.PASSED, pytest.approx(0.3))


@pytest.mark.parametrize("allocation", ["uniform", "adaptive"])
def test_on_a_large_map_a_step_with_nothing_in_sight_passes(allocation):
    filter_, _ = scene(np.random.default_rng(0), None, 0.2, 80, risk_allocation=allocation)
    assert filter_.step((50, 50, 0), (1, 0, 0)).status == Status.PASSED

import numpy as np
import pytest
from scipy import ndimage
from shapely.geometry import Polygon, box
from shapely.ops import unary_union

from pwa_safety_filter import ConfigurationError, SafetyFilter, Status
from pwa_safety_filter.maps.convex_decomposition import cover_grid
from pwa_safety_filter.maps.occupancy_grid import Grid
from pwa_safety_filter.parameters.validation import filter_config
from test.setups import POINT, WALKER, ModelRobot, rotated


def cover(blocked, resolution=1.0, origin=(0, 0, 0), closed=False):
    grid = Grid("grid", blocked.astype(np.int8) * 100, resolution, origin)
    return cover_grid(grid, blocked, "grid", closed)


def wall(angle, thickness, size=120):
    """Cells below a line through the middle."""
    y, x = np.mgrid[:size, :size] + 0.5 - size / 2
    depth = x * np.sin(angle) - y * np.cos(angle)
    return (depth > 0) & (depth < thickness)


def grids():
    rng = np.random.default_rng(0)
    for _ in range(12):
        yield rng.random((14, 17)) < rng.uniform(0.05, 0.9)
        yield ndimage.gaussian_filter(rng.normal(size=(40, 45)), rng.uniform(1, 4, 2)) > 0.02
        yield wall(rng.uniform(0, np.pi), rng.uniform(1, 9), 50) ^ (rng.random((50, 50)) < 0.02)
    yield np.ones((1, 1), dtype=bool)


@pytest.mark.parametrize("blocked", list(grids()))
def test_every_blocked_cell_is_covered_and_nothing_over_one_cell_away(blocked):
    pieces = [Polygon(ring) for ring in cover(blocked).polygons((0, 0, 99, 99))]
    cells = unary_union([box(x, y, x + 1, y + 1) for y, x in np.argwhere(blocked)])
    assert all(p.exterior.is_ccw and p.convex_hull.area - p.area < 1e-9 for p in pieces)
    assert cells.difference(unary_union(pieces)).area < 1e-9
    assert unary_union(pieces).difference(cells.buffer(1.002)).area < 1e-9


@pytest.mark.parametrize("degrees", [0, 3, 17, 45, 60, 88, 90, 133])
def test_a_wall_120_cells_long_at_any_angle_is_a_few_pieces(degrees):
    assert len(cover(wall(np.radians(degrees), 3))) <= 10


def test_an_empty_grid_has_only_its_surroundings_and_the_origin_is_honoured():
    empty = np.zeros((2, 4), dtype=bool)
    assert len(cover(empty)) == 0
    outside = cover(empty, 0.5, (1, 1, np.pi / 2), closed=True).polygons((-9, -9, 9, 9))
    free = box(-9, -9, 9, 9).difference(unary_union([Polygon(ring) for ring in outside]))
    assert free.symmetric_difference(box(0, 1, 1, 3)).area < 1e-9


def test_a_grid_of_speckle_is_refused():
    with pytest.raises(ConfigurationError, match="runs of blocked cells"):
        cover(np.indices((2000, 2000)).sum(0) % 2 == 0)


@pytest.mark.parametrize("robot", [POINT, {**POINT, "robot.radius": 0.2}, WALKER])
@pytest.mark.parametrize("degrees", [0, 8, 30, 45, 77, 90])
@pytest.mark.parametrize("ragged_back", [False, True])
def test_a_robot_pushed_along_a_wall_does_not_catch_on_seams(robot, degrees, ragged_back):
    angle = np.radians(degrees)
    blocked = wall(angle, 3, 200)
    if ragged_back:  # which cuts the wall into many pieces
        blocked |= wall(angle, 12, 200) & (np.random.default_rng(0).random((200, 200)) < 0.7)
    filter_ = SafetyFilter(
        filter_config({**robot, "map.topic": "map"}), cover(blocked, 0.05, (-5, -5, 0))
    )
    lags = robot is WALKER
    model = ModelRobot(rotated(angle, (-2.5, 0.6, angle)), 0.25 if lags else 1e-6, int(lags))
    for _ in range(100):
        nominal = rotated(angle - model.pose[2], (0.4, -0.3, 2 * (angle - model.pose[2])))
        result = filter_.step(model.pose, nominal)
        assert result.status != Status.RECOVERING
        model.advance(result.command)
    assert result.clearance < 0.2
    assert rotated(-angle, model.pose)[0] + 2.5 > 0.85 * 4

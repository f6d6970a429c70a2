"""Polygons, half-spaces and keep_in, against shapely."""

import numpy as np
import pytest
from shapely.geometry import Point, Polygon, box
from shapely.ops import unary_union

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.spatial_index import SpatialIndex
from test.setups import POINT, WALL, as_parameters, build, random_polygons

WINDOW = (-20, -20, 20, 20)


def shapes(parameters):
    return [Polygon(ring) for ring in build(POINT, parameters).obstacles.polygons(WINDOW)]


def outlines():
    rng = np.random.default_rng(0)
    yield from random_polygons(rng, 20, 3, size=2)
    for _ in range(30):  # rectilinear, with many points in line
        cells = unary_union([box(x, y, x + 1, y + 1) for x, y in rng.integers(0, 7, (35, 2))])
        largest = max(getattr(cells, "geoms", [cells]), key=lambda part: part.area)
        yield np.array(largest.exterior.coords) * rng.choice([1, 0.1])


@pytest.mark.parametrize("outline", list(outlines()))
def test_polygons_are_split_exactly_and_keep_in_is_the_complement(outline):
    pieces, polygon = shapes(as_parameters([outline])), Polygon(outline)
    assert all(piece.convex_hull.area - piece.area < 1e-9 for piece in pieces)
    assert sum(piece.area for piece in pieces) == pytest.approx(polygon.area)
    assert unary_union(pieces).symmetric_difference(polygon).area < 1e-9
    outside = unary_union([p.buffer(1e-9) for p in shapes({"keep_in.points": outline.tolist()})])
    assert box(*WINDOW).difference(outside).symmetric_difference(polygon).area < 1e-6


def test_both_syntaxes_give_one_convex_piece():
    for points in ([0, 0, 1, 0, 2, 0, 2, 1, 2, 1, 0, 0], "[[0, 0], [2, 1], [2, 0]]"):
        (piece,) = shapes({"obstacles.a.points": points})
        assert piece.equals(Polygon([(0, 0), (2, 0), (2, 1)]))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("[[2,0,2],[-1,0,0],[0,3,6],[0,-1,0],[1,1,9],[1,0,5]]", box(0, 0, 1, 2)),
        ([0, 2, 2, 0, -1, 0], box(-20, 0, 20, 1)),
        ([1, 0, 0, 0, 1, 0], box(-20, -20, 0, 0)),
    ],
)
def test_half_spaces_may_be_unnormalised_redundant_or_unbounded(rows, expected):
    (piece,) = shapes({"obstacles.a.halfspaces": rows})
    assert piece.symmetric_difference(expected).area < 1e-9


@pytest.mark.parametrize(
    ("form", "value"),
    [
        ("points", []),
        ("points", [0, 0, 1, 1]),
        ("points", [0, 0, 1, 1, 2, 2]),
        ("points", [0, 0, 0, 0, 0, 0]),
        ("points", [0, 0, 1, 1, 1, 0, 0, 1]),
        ("points", [0, 0, 2, 0, 2, 2, 1, 0, 0, 2]),
        ("points", [0, 0, 1, 0, 1, np.nan]),
        ("points", [0, 0, 1, 0, 1, 1, 0]),
        ("points", "[[0, 0], [1, 0], [1, 1]"),
        ("points", list(range(4000))),
        ("halfspaces", [0, 0, 1]),
        ("halfspaces", [1, 0, 0, -1, 0, -1]),
        ("halfspaces", [1, 0, 0, 0, 1, 0, -1, -1, -1]),
    ],
)
def test_a_bad_obstacle_is_refused_by_name(form, value):
    with pytest.raises(ConfigurationError, match=rf"obstacles\.crate\.{form}"):
        build(POINT, WALL, {f"obstacles.crate.{form}": value})


def test_the_index_finds_all_that_is_near_and_little_else():
    rng = np.random.default_rng(0)
    rings = [
        np.array(Polygon(p).convex_hull.exterior.coords)[:0:-1]
        for p in random_polygons(rng, 400, 30, 2)
    ]
    rings.append(np.array([(-500, -500), (500, -500), (500, 500)]))
    pieces = ConvexObstacles.concatenate(
        [ConvexObstacles.from_polygons(rings, "a"), ConvexObstacles.from_halfspaces([1, 0, 0], "b")]
    )
    index, polygons = SpatialIndex(pieces), [Polygon(ring) for ring in rings]
    for x, y, radius in rng.uniform((-30, -30, 0), (30, 30, 6), (40, 3)):
        distances = np.array([polygon.distance(Point(x, y)) for polygon in polygons] + [0])
        found = set(index.near(x, y, radius).tolist())
        assert set(np.flatnonzero(distances <= radius)) <= found
        assert found - {400} <= set(np.flatnonzero(distances <= radius + 3))

import math

import numpy as np
import pytest
from shapely import geometry

from pwa_safety_filter.zones.shapes import Circle, Polygon
from pwa_safety_filter.zones.time_to_collision import last_clear_time


def star(rng):
    corners = rng.uniform(0.2, 1, 9) * np.exp(2j * np.pi * np.arange(9) / 9) + rng.normal(0, 0.2)
    return np.column_stack([corners.real, corners.imag])[:: rng.choice((-1, 1))]


def inside(rows, points):
    region = geometry.Polygon(rows)
    return [region.contains(geometry.Point(z.real, z.imag)) for z in points]


def test_a_polygon_holds_what_shapely_says_in_either_winding():
    rng = np.random.default_rng(0)
    for _ in range(10):
        rows, points = star(rng), rng.uniform(-1.2, 1.2, (200, 2)) @ (1, 1j)
        assert Polygon(rows).holds(points).tolist() == inside(rows, points)


def test_a_circles_rim_is_outside():
    assert Circle(1.0).holds(np.array([1.0, 0.999j, -1j])).tolist() == [False, True, False]


def test_an_approach_agrees_with_moving_the_polygon_step_by_step():
    rng, found = np.random.default_rng(1), set()
    for _ in range(25):
        rows, (vx, vy, wz) = star(rng) / 2, rng.uniform(-2, 2, 3)
        points = rng.uniform(1, 2, 25) * np.exp(1j * rng.uniform(0, 7, 25))
        x = y = yaw = 0.0
        expected = None
        for k in range(9):
            x += (vx * math.cos(yaw) - vy * math.sin(yaw)) / 8
            y += (vx * math.sin(yaw) + vy * math.cos(yaw)) / 8
            yaw += wz / 8
            turn = [(math.cos(yaw), math.sin(yaw)), (-math.sin(yaw), math.cos(yaw))]
            if sum(inside(rows @ turn + (x, y), points)) >= 2:
                expected = k / 8
                break
        assert last_clear_time(Polygon(rows), points, 2, (vx, vy, wz), 1.0, 1 / 8) == expected
        found.add(expected)
    assert len(found) > 2


def test_a_dense_cloud_gives_the_same_time_as_its_nearest_points():
    wall = 1.55 + 1j * np.linspace(-0.1, 0.1, 60_000)
    for points in (wall, wall[29_000:29_004]):
        assert last_clear_time(Circle(0.5), points, 4, (1, 0, 0), 2.0, 0.1) == pytest.approx(1.0)

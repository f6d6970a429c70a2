from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon
from shapely.ops import unary_union

from pwa_safety_filter.geometry.polygons import convex_hull
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.sim.lidar import Lidar
from test.perception.setups import EXACT, SCANNER, boxes


def test_ranges_agree_with_shapely():
    rng = np.random.default_rng(0)
    centres = rng.uniform(1.5, 5, 12) * np.exp(1j * rng.uniform(0, 7, 12))
    rings = [convex_hull(rng.uniform(-0.6, 0.6, (6, 2)) + (c.real, c.imag)) for c in centres]
    wall = ConvexObstacles.from_halfspaces([0, 1, -3], "wall")
    world = ConvexObstacles.concatenate([ConvexObstacles.from_polygons(rings, "rock"), wall])
    solid = unary_union([Polygon(ring) for ring in world.polygons((-50, -50, 50, 50))])
    model = replace(EXACT, mount=(0, 0, 0.3, 0, 0, 0), beams=90)
    for pose in rng.uniform((-0.4, -0.4, -4), (0.4, 0.4, 4), (4, 3)):
        for k, found in enumerate(Lidar(world, model).scan(pose)):
            angle = pose[2] + model.angle_min + k * model.angle_increment
            end = pose[:2] + model.range_max * np.array([np.cos(angle), np.sin(angle)])
            inside = LineString([pose[:2], end]).intersection(solid)
            expected = np.inf if inside.is_empty else Point(pose[:2]).distance(inside)
            assert found == pytest.approx(expected)


def test_beams_meet_the_floor_a_boxs_side_and_its_top():
    slopes = np.array([-1, -0.4, -0.25, -0.1, 0.1])
    model = replace(
        EXACT, mount=(0, 0, 0.5, 0, 0, 0), field_of_view=0, beams=1, elevations=np.arctan(slopes)
    )
    points = Lidar(boxes((1, -1, 2, 1)), model, heights=0.2).cloud((0, 0, 0))
    assert np.allclose(points, [(0.5, 0, -0.5), (1, 0, -0.4), (1.2, 0, -0.3), (5, 0, -0.5)])


def test_a_pitch_lowers_the_nose_and_the_beam():
    ahead = Lidar(boxes(), EXACT).scan((0, 0, 0), (0, 0.2))[360]
    assert ahead == pytest.approx(0.3 / np.sin(0.2) - 0.25)


def test_noise_and_dropouts_are_as_stated():
    world = boxes((1, -9, 2, 9))
    lidar, truth = Lidar(world, SCANNER), Lidar(world, EXACT).scan((0, 0, 0))[260:460]
    errors = np.array([lidar.scan((0, 0, 0))[260:460] - truth for _ in range(50)])
    assert np.isinf(errors).mean() == pytest.approx(0.05, abs=0.01)
    assert errors[np.isfinite(errors)].std() == pytest.approx(0.01, rel=0.05)

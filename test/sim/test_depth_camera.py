from dataclasses import replace

import numpy as np
import pytest

from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.sim.depth_camera import Pinhole
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.sensors import MODELS


def image_of(ring, lens):
    model = replace(MODELS["depth"], mount=(0, 0, 0.5, 0, 0, 0), lens=lens, hips=())
    return Lidar(ConvexObstacles.from_polygons([ring], "box"), model, heights=9).depth((0, 0, 0))


def wall(x):
    return [(x, -20), (x + 1, -20), (x + 1, 20), (x, 20)]


def test_a_box_on_the_left_fills_the_left_and_the_floor_the_bottom():
    lens = Pinhole(noise=0)
    image = image_of([(2, 0), (3, 0), (3, 9), (2, 9)], lens)
    assert (image.shape, image.dtype) == ((120, 160), np.uint16)
    assert (image[:60, :80] == 2000).all()
    assert (image[:60, 80:] == 0).all()
    assert image[-1] == pytest.approx(500 * lens.intrinsics.fy / 59.5, abs=0.5)
    assert lens.points(image)[-1, 2] == pytest.approx(-0.5, abs=1e-3)


@pytest.mark.parametrize("depth", [0.15, 7.0])
def test_there_is_no_depth_too_near_or_too_far(depth):
    assert not image_of(wall(depth), Pinhole())[:60].any()


@pytest.mark.parametrize("depth", [1.0, 4.0])
def test_the_noise_grows_with_the_depth_squared(depth):
    assert image_of(wall(depth), Pinhole())[:60].std() == pytest.approx(4 * depth**2, rel=0.05)

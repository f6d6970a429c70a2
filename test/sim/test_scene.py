import math

import pytest

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.sim import scene
from pwa_safety_filter.sim.scene import Box, Prism, Scene
from test.sim.solid.setups import needs_go2, standing

TAN_10 = math.tan(math.radians(10))


def test_a_rectangle_becomes_a_box_and_any_other_piece_a_prism():
    rings = [(0, 0), (2, 2), (1, 3), (-1, 1)], [(0, 0), (2, 0), (3, 1), (1, 1)]
    box, prism = Scene.from_obstacles(ConvexObstacles.from_polygons(rings, "rock"), 0.5).solids
    assert box.centre == pytest.approx((0.5, 1.5, 0.25))
    assert (*box.size, box.yaw) == pytest.approx((8**0.5, 2**0.5, 0.5, math.pi / 4))
    assert prism == Prism(tuple(rings[1]), 0.5)


def test_a_half_plane_is_cut_to_the_window():
    wall = ConvexObstacles.from_halfspaces([-1, 0, -2], "wall")
    (box,) = Scene.from_obstacles(wall, 1.0, (-5, -5, 5, 5)).solids
    assert box.centre == pytest.approx((3.5, 0, 0.5))
    assert sorted(box.size) == pytest.approx([1, 3, 10])


@needs_go2
@pytest.mark.parametrize(
    ("ground", "heights"),
    [
        (scene.ramp(10), {2.01: 0.01 * TAN_10, 3: TAN_10, 4.01: 2 * TAN_10}),
        (scene.ramp(-10), {2.01: -0.01 * TAN_10, 3: -TAN_10, 4.01: -2 * TAN_10}),
        (scene.kerb(0.1), {2.01: 0.1}),
        (scene.ledge(0.7), {2.01: -0.7}),
        (scene.void(), {2.01: -math.inf}),
        (scene.trench(0.4, 0.6), {2.01: -0.6, 2.39: -0.6, 2.41: 0}),
        (scene.stairs(up=True), {2.01: 0.17, 2.29: 0.34, 5: 1.02}),
        (scene.stairs(up=False), {2.01: -0.17, 2.29: -0.34, 5: -1.02}),
        (scene.shelf(), {2.3: 0}),
        (scene.platform(), {2.01: -1, -2.01: -1}),
    ],
)
def test_the_ground_has_the_stated_heights(ground, heights):
    world = standing(ground).world
    for x, height in {0: 0, 1.99: 0, **heights}.items():
        assert world.ground_below((x, 1.9, 5)) == pytest.approx(height, abs=1e-5)


@needs_go2
@pytest.mark.parametrize(
    ("solids", "complaint"),
    [
        ([Box((2, 0, 0), (1, 0, 1))], "positive length"),
        ([Box((2, 0, 0), (1, 1, 1), name="door")] * 2, "must be unique"),
    ],
)
def test_a_scene_that_cannot_be_built_says_why(solids, complaint):
    with pytest.raises(ConfigurationError, match=complaint):
        standing(Scene(tuple(solids)))

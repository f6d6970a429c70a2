"""Contacts, clearances and falls of the Go2 in a scene."""

import numpy as np
import pytest

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.sim import scene
from pwa_safety_filter.sim.scene import Box, Cylinder, Prism, Scene
from pwa_safety_filter.sim.solid.package import go2_module
from test.sim.solid.setups import needs_go2, standing

pytestmark = needs_go2

AHEAD = (0.8, 0.0, 0.0)
NOSE = 0.34  # m ahead of the trunk's origin


def test_the_gait_is_that_of_the_packages_own_model():
    package, plant = go2_module("world"), standing(Scene())
    physics = package.PhysicsConfig(realtime=False)
    own = package.Go2World(package.compose(None, physics), physics)
    own.reset(0, 0, 0, 0)
    while own.data.time < plant.world.data.time - 1e-6:
        own.tick(np.zeros(3))
    for _ in range(100):
        own.tick(np.array([0.8, 0.2, 0.5]))
    plant.advance((0.8, 0.2, 0.5), 2.0)
    assert plant.world.data.qpos == pytest.approx(own.data.qpos, abs=1e-6)


@pytest.mark.parametrize(
    "solid",
    [
        Box.between((0.6, 1), (-2, 2), (0, 1)),
        Cylinder((1.6, 0), 1.0, 1.0),
        Prism(((0.6, -2), (2, 0), (0.6, 2)), 1.0),
    ],
)
def test_the_clearance_is_the_noses_until_it_touches_and_is_held_back(solid):
    plant = standing(Scene((solid,)))
    assert plant.clearance == pytest.approx(0.6 - NOSE, abs=0.02)
    assert not plant.has_touched
    plant.advance(AHEAD, 1.2)
    assert plant.has_touched_outside_fall
    assert plant.clearance == 0
    assert plant.pose[0] < 0.6 - NOSE + 0.05
    plant.reset((0, 0, 0))
    assert not plant.has_touched


def test_the_packages_lens_guard_touches_nothing():
    # The guard would reach 0.42 m ahead.
    assert not standing(Scene((Box.between((0.38, 1), (-2, 2), (0, 1)),))).has_touched


def test_a_leg_touches_what_the_trunk_passes_over():
    plant = standing(Scene((Box.between((0.6, 0.7), (-2, 2), (0, 0.12)),)))
    plant.advance(AHEAD, 2.0)
    assert plant.has_touched


def test_a_door_that_opens_lets_it_through_and_a_reset_shuts_it():
    plant = standing(Scene((Box.between((1, 1.1), (-2, 2), (0, 1), name="door"),)))
    plant.world.switch("door", False)
    plant.advance(AHEAD, 2.5)
    assert plant.pose[0] > 1.5
    assert not plant.has_touched
    plant.reset((0, 0, 0))
    plant.world.move("door", (0.3, 0, 0))
    plant.advance(AHEAD, 2.0)
    assert plant.has_touched
    assert 0.8 < plant.pose[0] < 1.1
    with pytest.raises(ConfigurationError, match=r"one of \['door'\]"):
        plant.world.switch("gate", False)


def test_going_over_a_ledge_is_a_fall_and_so_is_a_touch_below_it():
    plant = standing(scene.ledge().plus(Box.between((2, 5), (-2, 2), (-1, -0.6))), (1, 0, 0))
    plant.advance(AHEAD, 3.0)
    assert plant.has_left_ground
    assert plant.has_fallen
    assert plant.has_touched
    assert not plant.has_touched_outside_fall


@pytest.mark.parametrize("seed", range(3))
def test_no_foot_sticks_at_a_ramps_crest(seed):
    plant = standing(scene.ramp(10))
    plant.reset((3, 0, 0), seed)
    plant.advance((1, 0, 0), 3.0)
    assert plant.pose[0] > 5


def test_walking_down_a_ramp_is_no_fall():
    plant = standing(scene.ramp(-12), (1.5, 0, 0))
    plant.advance(AHEAD, 4.0)
    assert plant.height < 0
    assert not (plant.has_fallen or plant.has_left_ground or plant.has_touched)


@pytest.mark.parametrize("ground", [scene.ramp(10), scene.stairs(up=False), scene.ledge()])
def test_it_starts_on_its_feet_on_any_ground(ground):
    plant = standing(ground, (2.7, 0, 0.2))
    assert not plant.has_fallen
    below = plant.world.ground_below((*plant.pose[:2], 5))
    assert plant.height - below == pytest.approx(0.3, abs=0.13)


def test_a_start_over_nothing_is_refused():
    with pytest.raises(ConfigurationError, match="must be over ground"):
        standing(scene.void(), (3, 0, 0))

"""A Go2 that stands in a scene."""

import pytest

from pwa_safety_filter.sim import go2

needs_go2 = pytest.mark.skipif(not go2.is_installed(), reason="needs scripts/setup-go2")


def standing(scene, pose=(0, 0, 0)):
    plant = go2.Go2Plant(scene=scene)
    plant.reset(pose)
    return plant

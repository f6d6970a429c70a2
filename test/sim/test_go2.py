"""A few runs of benchmarks.walking: the shipped configuration on the MuJoCo Go2."""

from statistics import median

import numpy as np
import pytest

from benchmarks import worlds
from benchmarks.trials import Setup, trial
from pwa_safety_filter.sim import go2

pytestmark = pytest.mark.skipif(not go2.is_installed(), reason="needs scripts/setup-go2")


def run(scenario, seed, *arguments, **setup):
    return trial(scenario, (seed, *arguments), seed, Setup(**setup))


@pytest.mark.parametrize(("delay", "measured"), [(0.0, False), (0.06, True)])
def test_it_drives_recklessly_passes_the_door_and_settles_at_the_wall(delay, measured):
    for seed in range(2):
        outcome = run(worlds.room, seed, delay=delay, measured=measured)
        assert outcome.clearance > 0
        assert np.linalg.norm(np.diff(outcome.path[:, :2], axis=0), axis=1).sum() > 2
        assert not outcome.alarm
    door = run(worlds.door, 0, delay=delay, measured=measured)
    assert door.clearance > 0
    assert door.arrival is not None
    walls = [run(worlds.wall, seed, delay=delay, measured=measured) for seed in range(3)]
    assert all(wall.clearance > 0 for wall in walls)
    # The gait is chaotic, and stumbles now and then.
    assert median(wall.gaps[50] for wall in walls) < 0.18
    assert median(wall.commands[:, 0].min() for wall in walls) > -0.25


@pytest.mark.parametrize("width", [0.7, 0.85, 1.0])
def test_it_passes_a_corridor_from_off_its_middle_without_backing(width):
    outcome = run(worlds.corridor, 0, width)
    assert outcome.clearance > 0
    assert outcome.arrival is not None
    assert outcome.commands[:, 0].min() >= -0.25


def test_the_papers_filter_lets_it_hit_the_wall():
    assert run(worlds.wall, 0, method="paper").clearance <= 0

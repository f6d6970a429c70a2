"""A few runs of benchmarks.walking: the shipped configuration on the MuJoCo Go2."""

from statistics import median

import pytest

from benchmarks.walking import CONDITIONS, trial
from pwa_safety_filter.sim import go2

pytestmark = pytest.mark.skipif(not go2.is_installed(), reason="needs scripts/setup-go2")


@pytest.mark.parametrize(("delay", "measured"), CONDITIONS)
def test_it_drives_recklessly_passes_the_door_and_settles_at_the_wall(delay, measured):
    for seed in range(3):
        outcome = trial("room", "shipped", delay, measured, seed)
        assert outcome.clearance > 0
        assert outcome.distance > 2
    door = trial("door", "shipped", delay, measured, 0)
    assert door.clearance > 0
    assert door.arrival is not None
    walls = [trial("wall", "shipped", delay, measured, seed) for seed in range(3)]
    assert all(0 < wall.clearance <= wall.gap < 0.2 for wall in walls)
    # The gait is chaotic, and stumbles now and then.
    assert median(wall.chatter for wall in walls) < 0.25
    assert median(wall.backing for wall in walls) <= 0.1


def test_the_papers_filter_lets_it_hit_the_wall():
    assert trial("wall", "paper", 0.0, False, 0).clearance <= 0

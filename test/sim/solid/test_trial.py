"""A short run of benchmarks.solid.trial under each method."""

import pickle

import pytest

from benchmarks.solid.trial import METHODS, Setup, ahead, trial
from pwa_safety_filter.sim.scene import Box, Scene
from test.sim.solid.setups import needs_go2


@needs_go2
@pytest.mark.parametrize("method", METHODS)
def test_each_method_stops_at_a_wall_that_the_planner_alone_hits(method):
    scenario = ahead(Scene((Box.between((1.5, 2), (-4, 4), (0, 1)),)), duration=3.5)
    scenario = scenario._replace(obstacles={"obstacles.wall.halfspaces": [-1, 0, -1.5]})
    outcome = trial(*pickle.loads(pickle.dumps((scenario, 0, Setup(method)))))
    assert outcome.touched == (method == "none")
    assert outcome.distance > 0.4
    assert len(outcome.statuses) == (method != "none") * len(outcome.path)

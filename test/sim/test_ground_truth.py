import numpy as np
import pytest
from scipy import stats

from pwa_safety_filter.sim.closed_loop import rate_interval
from pwa_safety_filter.sim.ground_truth import GroundTruth, clearest_pose
from test.setups import POINT, WALKER, WALL, as_parameters, build

THIN = as_parameters([[1, -1, 1.02, -1, 1.02, 1, 1, 1]])


def ground_truth(*parts):
    filter_ = build(*parts)
    return GroundTruth(filter_.obstacles, filter_.body), filter_.obstacles


def test_it_sees_a_contact_between_two_poses_and_counts_each():
    point, _ = ground_truth(POINT, THIN)
    assert point.clearance(np.array([(0.8, 0, 0), (1.3, 0, 0)])) == 0
    there_and_back = np.outer(1 - np.abs(np.linspace(-1, 1, 60)), (2, 0, 0))
    assert point.contacts(there_and_back) == 2


def test_the_body_turns_and_is_grown():
    walker, _ = ground_truth(WALKER, WALL, {"robot.radius": 0.05})
    assert walker.clearance(np.array([(1.5, 500, np.pi / 2)])) == pytest.approx(0.5 - 0.155 - 0.05)


def test_a_start_is_found_when_the_origin_is_taken():
    room, obstacles = ground_truth(WALKER, {"keep_in.points": [5, 5, 8, 5, 8, 8, 5, 8]})
    assert room.clearance(np.array([clearest_pose(room, obstacles)])) > 0.8


@pytest.mark.parametrize("events", [0, 7, 50])
def test_the_interval_is_clopper_pearson(events):
    assert rate_interval(events, 50) == pytest.approx(
        tuple(stats.binomtest(events, 50).proportion_ci())
    )

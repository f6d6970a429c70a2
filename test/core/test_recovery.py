import numpy as np
import pytest

from pwa_safety_filter.core import (
    Barrier,
    BarrierFilter,
    ControlAffine,
    InputSet,
    Risk,
    Status,
    recovery,
)
from test.core import reference
from test.core.test_filter import Fixed


def build(barrier, drift=0.0, margin=0.2):
    dynamics = ControlAffine(lambda x: x + drift, lambda x: 0.1 * np.eye(2))
    return BarrierFilter(barrier, dynamics, InputSet([-1, -1], [1, 1]), Fixed(margin), Risk(0.1, 1))


def recovered(filter_, state, nominal):
    result = filter_.step(state, nominal)
    assert (result.status, result.optimal) == (Status.RECOVERING, False)
    assert result.reason
    return result.command


def test_it_leaves_an_obstacle_by_the_near_side_whatever_is_asked():
    box = Barrier.from_boxes([([0, 0], [1, 1])])
    assert recovered(build(box), (0.1, 0.5), (1, 1)) == pytest.approx((-1, 0), abs=1e-5)


def test_a_start_inside_is_never_certified_even_if_one_step_gets_out():
    filter_ = build(Barrier.from_boxes([([0, 0], [1, 1])]), margin=0.01)
    assert recovered(filter_, (0.01, 0.5), (-1, 0))[0] < -0.19


def test_it_does_not_take_a_seam_for_a_way_out():
    #  y = 0.3 is the surface; the start is 0.01 from the seam between two pieces.
    wall = Barrier.from_boxes([([-3, -2], [0, 0.3]), ([0, -2], [3, 0.3])])
    assert recovered(build(wall), (0.01, 0), (0, 0)) == pytest.approx((0, 1), abs=1e-4)


def test_between_two_margins_it_centres_and_only_creeps():
    gap = Barrier([([[0, -1]], [-0.15]), ([[0, 1]], [-0.15])])
    assert recovered(build(gap), (0, 0.04), (1, 0)) == pytest.approx((0.2, -0.4), abs=1e-3)


def test_it_never_lowers_the_clearance():
    rng = np.random.default_rng(0)
    seen = moved = 0
    while seen < 200:
        polyhedra = reference.random_polyhedra(rng, 5, spread=0.6)
        state, filter_ = rng.uniform(-0.6, 0.6, 2), build(Barrier(polyhedra))
        result = filter_.step(state, rng.uniform(-1, 1, 2))
        if result.status == Status.RECOVERING and result.clearance > 0:
            seen += 1
            after = state + 0.1 * np.array(result.command)
            gain = min((c @ after - b).max() for c, b in polyhedra) - result.clearance
            assert gain > -1e-5
            moved += gain > 0.01
    assert moved > 120


def test_leaving_one_obstacle_never_leads_deeper_into_another():
    overlapping = Barrier([([[0, -1]], [-0.15]), ([[0, 1]], [-0.15])], radius=0.2)
    assert recovered(build(overlapping), (0, 0.04), (1, 1)) == pytest.approx((0, 0), abs=1e-5)


def test_against_a_drift_that_it_cannot_beat_it_resists_fully():
    wall = Barrier([([[-1, 0]], [-1])])
    command = recovered(build(wall, drift=np.array([0.3, 0])), (0.7, 0), (1, 0))
    assert command == pytest.approx((-1, 0), abs=1e-4)


def test_if_its_own_solver_fails_it_stops(monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("too many iterations")

    monkeypatch.setattr(recovery, "nnls", fail)
    assert recovered(build(Barrier.from_boxes([([0, 0], [1, 1])])), (0.1, 0.5), (1, 1)) == (0, 0)

import re

import numpy as np
import pytest
from scipy import stats

from pwa_safety_filter.core import (
    Barrier,
    BarrierFilter,
    ControlAffine,
    Gaussian,
    InputSet,
    Laplace,
    Risk,
    Samples,
    Status,
    StudentT,
    step_risk,
)
from pwa_safety_filter.core.allocation import Allocation
from pwa_safety_filter.errors import ConfigurationError, TooFewSamplesError
from test.core import reference

CORRIDOR = Barrier([([[0, -1]], [-0.5]), ([[0, 1]], [-0.5])])
STD = [0.03, 0.02]


def build(barrier, noise, risk, limit=1.0):
    dynamics = ControlAffine(lambda x: x, lambda x: 0.1 * np.eye(2))
    return BarrierFilter(barrier, dynamics, InputSet([-limit] * 2, [limit] * 2), noise, risk)


def test_the_step_risk_compounds_to_epsilon_even_when_tiny():
    assert (1 - step_risk(0.1, 20)) ** 20 == pytest.approx(0.9)
    assert step_risk(1e-15, 100) == pytest.approx(1e-17, rel=1e-9, abs=0)
    assert Risk(0.1, 20, overlapping=True).per_step == 0.005


@pytest.mark.parametrize("bad", [(0, 1), (1, 1), (np.nan, 1), (0.1, 0), (0.1, 1, 1.0)])
def test_impossible_risks_are_refused(bad):
    with pytest.raises(ConfigurationError):
        Risk(*bad)


@pytest.mark.parametrize("allocation", ["adaptive", "uniform"])
@pytest.mark.parametrize("law", [Gaussian(STD), Laplace(STD), StudentT(STD, 3)])
@pytest.mark.parametrize("from_samples", [False, True])
def test_no_certified_step_risks_more_than_delta_in_clutter(law, allocation, from_samples):
    rng = np.random.default_rng(4)
    delta, errors = 0.02, law.draw(rng, 40_000)
    noise = Samples(law.draw(rng, 30_000)) if from_samples else law
    rates = []
    while len(rates) < 60:
        polyhedra = reference.random_polyhedra(rng, rng.integers(1, 7), spread=0.8)
        filter_ = build(Barrier(polyhedra), noise, Risk(delta, 1, allocation=allocation))
        for _ in range(30):
            state = rng.uniform(-0.8, 0.8, 2)
            result = filter_.step(state, rng.choice([-1, 1], 2))
            if result.status == Status.CORRECTED:
                after = (state + 0.1 * np.array(result.command) + errors).T
                hit = np.any([(c @ after < b[:, None]).all(0) for c, b in polyhedra], axis=0)
                rates.append(hit.mean())
    assert delta / 4 < max(rates) < delta + 4 * np.sqrt(delta / len(errors))


def test_adaptive_spends_nearly_all_the_risk_on_a_lone_wall():
    risk = Risk(0.1, 20)
    result = build(CORRIDOR, Gaussian([0, 0.03]), risk, 5).step((0, 0.4), (0, 1))
    spent = stats.norm.sf((0.5 - 0.4 - 0.1 * result.command[1]) / 0.03)
    assert 0.97 * risk.per_step < spent <= risk.per_step


@pytest.mark.parametrize("count", [1, 2, 5, 500])
def test_adaptive_margins_never_exceed_uniform_ones_nor_grow_with_the_map(count):
    barrier = Barrier([([[0, 1]], [-i]) for i in range(count)])
    adaptive, uniform = (
        Allocation(barrier, Gaussian([0.03, 0.03]), Risk(0.1, 20, allocation=name))
        for name in ("adaptive", "uniform")
    )
    margin, papers = (a.margins(a.base, np.eye(2), (0, 0)).max() for a in (adaptive, uniform))
    assert margin <= papers
    assert margin <= 0.03 * np.sqrt(-2 * np.log(step_risk(0.1, 20))) + 1e-8


def test_with_samples_all_rules_together_mislead_no_more_often_than_allowed():
    rng = np.random.default_rng(5)
    risk, wrong, sets = Risk(0.3, 1, confidence=0.6), 0, 300
    for _ in range(sets):
        allocation = Allocation(CORRIDOR, Samples(rng.normal(size=(1500, 2)) * (0, 1)), risk)
        assert allocation.far is not None
        misled = False
        for rule in (allocation.base, allocation.far, *allocation.near):
            margins = allocation.margins(rule, CORRIDOR.fixed_normals, (0, 0))
            misled |= (stats.norm.sf(margins) * (2 if rule.joint else 1) > rule.risk).any()
        wrong += misled
    assert 0 < wrong / sets <= 0.4


@pytest.mark.parametrize(("g", "estimates"), [(None, 2), (lambda x, xi: xi, 2 * 20)])
def test_the_papers_order_statistic_in_both_of_its_cases(g, estimates):
    data = np.random.default_rng(0).normal(0, 0.03, (5000, 2))
    risk = Risk(0.5, 20, confidence=0.8, allocation="uniform")
    tau = int(stats.binom.ppf(0.2 / estimates, 5000, risk.per_step / 2))
    result = build(CORRIDOR, Samples(data, g), risk).step((0, 0.45), (0, 1))
    assert 0.5 - 0.45 - 0.1 * result.command[1] == pytest.approx(np.sort(data[:, 1])[-tau])


@pytest.mark.parametrize("allocation", ["adaptive", "uniform"])
def test_too_few_samples_says_how_many_are_needed_and_what_these_certify(allocation):
    def attempt(count, epsilon):
        data = np.random.default_rng(0).normal(size=(count, 2))
        return Allocation(CORRIDOR, Samples(data), Risk(epsilon, 20, allocation=allocation))

    with pytest.raises(TooFewSamplesError) as caught:
        attempt(500, 0.1)
    needed, offer = re.search(r"needs (\d+).*risk of ([\d.]+);", str(caught.value)).groups()
    attempt(int(needed), 0.1)
    attempt(500, float(offer))
    for count, epsilon in ((int(needed) - 1, 0.1), (500, 0.98 * float(offer))):
        with pytest.raises(TooFewSamplesError):
            attempt(count, epsilon)

"""At the edge of its interval, each baseline meets its own condition with equality."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.paper import baselines


def h(y):
    return 0.25 - y**2


@pytest.mark.parametrize("y", [0, 0.3, 0.45])
def test_cosner_and_fushimi_against_numerical_expectations(y):
    def expect(function, mean):
        return stats.norm(mean, 0.03).expect(function, lb=mean - 0.4, ub=mean + 0.4)

    assert expect(h, baselines.cosner(0.2, 0.03)(y)) == pytest.approx(0.8 ** (1 / 20) * h(y))
    bound = np.exp(-35 * h(y)) + (0.1 - np.exp(-35 / 4)) / 20
    mean = baselines.fushimi(0.1, 0.03, 35)(y)
    assert expect(lambda v: np.exp(-35 * h(v)), mean) == pytest.approx(bound)


def test_scenario_and_conformal_by_counting():
    samples = np.random.default_rng(0).normal(0, 0.03, 2580)
    for baseline, allowed in (
        (baselines.scenario(samples), 0),
        (baselines.conformal(samples, 0.034), 9),
    ):
        violations = [(h(baseline(0) + shift + samples) < 0).sum() for shift in (-1e-9, 1e-9)]
        assert violations == [allowed, allowed + 1]

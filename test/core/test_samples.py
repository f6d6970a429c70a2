import numpy as np
import pytest
from scipy import stats

from pwa_safety_filter.core import Samples
from pwa_safety_filter.core.samples import least_risk, order, samples_needed
from pwa_safety_filter.errors import TooFewSamplesError


@pytest.mark.parametrize(
    ("count", "risk", "miss"), [(254, 0.054, 0.1), (108_430, 0.0026, 0.1), (5000, 0.01, 1e-6)]
)
def test_the_order_is_the_binomial_quantile(count, risk, miss):
    assert order(count, risk, miss) == stats.binom.ppf(miss, count, risk)


def test_the_fewest_samples_suffice_and_one_fewer_does_not():
    needed = samples_needed(0.003, 0.01)
    assert order(needed, 0.003, 0.01) == 1
    assert least_risk(needed, 0.01) < 0.003 < least_risk(needed - 1, 0.01)
    with pytest.raises(TooFewSamplesError, match=str(needed)):
        order(needed - 1, 0.003, 0.01)


def test_the_confidence_holds_over_many_data_sets_and_is_not_wasted():
    rng = np.random.default_rng(0)
    law, risk, miss, sets = stats.t(3), 0.05, 0.2, 2000
    wrong = np.zeros(2)
    for data in law.rvs((sets, 300, 1), random_state=rng):
        noise = Samples(data)
        wrong += (
            law.sf(noise.margins(np.ones((1, 1)), risk, miss, None)[0]) > risk,
            2 * law.sf(noise.joint_margins(np.ones((1, 1)), risk, miss, None)[0]) > risk,
        )
    assert (wrong / sets <= miss).all()
    assert (wrong / sets > miss / 2).all()


def test_a_biased_error_gets_a_margin_on_the_side_it_pushes_to():
    noise = Samples(np.random.default_rng(0).uniform(0.1, 0.2, (1000, 1)))
    against, with_it = noise.margins(np.array([[-1.0], [1.0]]), 0.01, 0.1, None)
    assert 0.199 < against < 0.2
    assert with_it == 0


def test_state_dependent_errors_are_estimated_at_the_state():
    data = np.random.default_rng(0).normal(size=(1000, 1))
    noise = Samples(data, g=lambda x, xi: x[0] * xi)
    plain = Samples(data).margins(np.ones((1, 1)), 0.05, 0.1, None)
    assert noise.margins(np.ones((1, 1)), 0.05, 0.1, [3.0]) == pytest.approx(3 * plain)

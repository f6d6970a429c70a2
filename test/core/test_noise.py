import numpy as np
import pytest
from scipy import stats

from pwa_safety_filter.core import Gaussian, Laplace, StudentT
from pwa_safety_filter.errors import ConfigurationError

STD = np.array([0.03, 0.01, 0.05])
MODELS = [Gaussian(STD), Laplace(STD), StudentT(STD, 5), Laplace([0.03, 0.01, 0])]


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        (Gaussian(STD), stats.norm()),
        (Laplace(STD), stats.laplace(scale=0.5**0.5)),
        (StudentT(STD, 8), stats.t(8, scale=(6 / 8) ** 0.5)),
    ],
)
@pytest.mark.parametrize("risk", [0.2, 1e-3, 1e-9])
def test_margins_are_the_quantiles_of_the_projection(noise, law, risk):
    assert law.std() == pytest.approx(1)
    margins = noise.margins(np.array([[1, 0, 0], [0.6, -0.8, 0]]), risk, 0, None)
    assert margins == pytest.approx(law.isf(risk) * np.array([0.03, np.hypot(0.018, 0.008)]))


@pytest.mark.parametrize("noise", MODELS)
def test_drawn_errors_exceed_both_kinds_of_margin_at_the_stated_risk(noise):
    errors = noise.draw(np.random.default_rng(0), 400_000)
    assert errors.std(0) == pytest.approx(noise.std, rel=0.02)
    direction = np.array([[0.5, -0.7, 0.2]])
    beyond = errors @ direction[0] < -noise.margins(direction, 0.01, 0, None)[0]
    assert beyond.mean() == pytest.approx(0.01, rel=0.06)

    # The error's own worst direction is the one in which it leaves the joint set, if it does.
    worst = -errors / np.where(noise.std > 0, noise.std, 1) ** 2
    beyond = (errors * worst).sum(1) < -noise.joint_margins(worst, 0.01, 0, None)
    assert beyond.mean() == pytest.approx(0.01, rel=0.06)


def test_the_isotropic_gaussian_radius_has_its_closed_form():
    margin = Gaussian([0.03, 0.03, 0]).joint_margins(np.array([[0.6, 0.8, 0]]), 1e-4, 0, None)
    assert margin == pytest.approx(0.03 * np.sqrt(-2 * np.log(1e-4)))


@pytest.mark.parametrize("noise", MODELS)
@pytest.mark.parametrize("risk", [0.99, 0.5, 1e-15])
def test_extreme_risks_give_finite_margins_that_are_not_negative(noise, risk):
    for margins in (noise.margins, noise.joint_margins):
        assert 0 <= margins(np.eye(3), risk, 0, None)[0] < np.inf


@pytest.mark.parametrize(
    "build", [lambda: Gaussian([-1]), lambda: Laplace([np.nan]), lambda: StudentT([1], 2)]
)
def test_impossible_laws_are_refused(build):
    with pytest.raises(ConfigurationError, match=r"std|dof"):
        build()

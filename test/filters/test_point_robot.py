"""The paper's corridor: |y| <= 0.5, sigma 0.03, 20 steps, a planner that pushes at a wall."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.paper.corridor import NOMINAL, exact_rate, exits, following
from pwa_safety_filter import Status
from test.setups import CORRIDOR, POINT, build


def corridor(**changes):
    return build(POINT, CORRIDOR, noise_std=[0, 0.03, 0], **changes)


def exit_rate(filter_, law=None):
    return exact_rate(following(filter_), law)


def test_the_margin_is_the_papers():
    filter_ = corridor(risk_allocation="uniform")
    assert filter_.margin == pytest.approx(0.0837, abs=5e-5)
    result = filter_.step((0, 0.4, 0), NOMINAL)
    assert result.command == pytest.approx((0.2, (0.1 - filter_.margin) / 0.1, 0))
    assert (result.status, result.iterations, result.optimal) == (Status.CORRECTED, 1, True)
    assert result.clearance == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("epsilon", "expected"), [(0.2, 0.0868), (0.1, 0.0423), (0.01, 0.00416), (0.001, 0.00043)]
)
def test_the_uniform_split_gives_the_known_exit_rates(epsilon, expected):
    rate = exit_rate(corridor(risk_allocation="uniform", risk_epsilon=epsilon))
    # The expected rates come from two million runs each.
    assert rate == pytest.approx(expected, abs=3 * np.sqrt(expected / 2e6))


def test_monte_carlo_through_step_agrees():
    errors = np.random.default_rng(0).normal(0, 0.03, (3000, 20))
    rate = exits(following(corridor(risk_allocation="uniform")), errors) / 3000
    assert rate == pytest.approx(0.0423, abs=3 * np.sqrt(0.0423 / 3000))


def test_alpha_lowers_the_exit_rate():
    plain, careful = (exit_rate(corridor(barrier_alpha=alpha)) for alpha in (0, 0.5))
    assert careful < plain / 10


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ({}, None),
        ({"noise_model": "laplace"}, stats.laplace(scale=0.03 / 2**0.5)),
        ({"noise_model": "student_t", "noise_dof": 8}, stats.t(8, scale=0.03 * 0.75**0.5)),
    ],
)
def test_the_adaptive_allocation_uses_nearly_all_that_a_per_step_bound_can(noise, law):
    assert 0.078 <= exit_rate(corridor(**noise), law) <= 0.083


@pytest.mark.parametrize(("allocation", "least"), [("uniform", 0.03), ("adaptive", 0.06)])
def test_samples_of_a_skewed_law_keep_the_bound(tmp_path, allocation, least):
    law = stats.gamma(2, loc=-0.04, scale=0.02)
    errors = law.rvs(100_000, random_state=np.random.default_rng(0))
    path = tmp_path / "samples.csv"
    path.write_text("x,y,yaw\n" + "".join(f"0,{error:.6f},0\n" for error in errors))
    filter_ = build(
        {name: value for name, value in POINT.items() if name != "noise.std"},
        CORRIDOR,
        noise_model="samples",
        noise_samples_file=str(path),
        risk_allocation=allocation,
    )
    assert least < exit_rate(filter_, law) <= 0.1

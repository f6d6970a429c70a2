import numpy as np
import pytest

from pwa_safety_filter.core import (
    Barrier,
    BarrierFilter,
    ControlAffine,
    Gaussian,
    InputSet,
    Noise,
    Nonlinear,
    Risk,
    Status,
)
from pwa_safety_filter.errors import ConfigurationError, InputError
from test.core import reference

RISK = Risk(0.1, 20, allocation="uniform")
WALL = Barrier([([[-1, 0]], [-1])])  # x > 1
SQUARE = InputSet([-5, -5], [5, 5])
INTEGRATOR = ControlAffine(lambda x: x, lambda x: 0.1 * np.eye(2))


class Fixed(Noise):
    def __init__(self, margin):
        self.margin, self.calls = margin, 0

    def margins(self, directions, risk, miss, state):
        self.calls += 1
        return np.full(len(directions), self.margin)


@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 2), (2, 3), (5, 3)])
def test_any_dimension_with_drift_and_a_polyhedral_input_set(n, m):
    rng = np.random.default_rng(n)
    corrected = 0
    for _ in range(60):
        gain, drift = rng.normal(0, 0.2, (n, m)), rng.normal(0, 0.03, n)
        matrix, bounds = rng.normal(size=(2, m)), rng.uniform(0.2, 1, 2)
        normal = rng.normal(size=n)
        normal /= np.linalg.norm(normal)
        filter_ = BarrierFilter(
            Barrier([([3 * normal], [-0.45])]),
            ControlAffine(lambda x, d=drift: x + d, lambda x, g=gain: g),
            InputSet(-np.ones(m), np.ones(m), matrix, bounds),
            Fixed(0.1),
            RISK,
        )
        nominal = rng.normal(size=m)
        result = filter_.step(np.zeros(n), nominal)
        rows, floors = [normal @ gain, *-matrix], [0.1 - 0.15 - normal @ drift, *-bounds]
        expected = reference.project(nominal, rows, floors, -np.ones(m), np.ones(m))
        assert (matrix @ result.command <= bounds).all()
        assert (result.status == Status.RECOVERING) == (expected is None)
        if expected is not None:
            assert result.command == pytest.approx(expected, abs=1e-5)
            assert result.optimal
            corrected += result.status == Status.CORRECTED
    assert corrected > 20


def heading_and_speed(x, u):
    return x + 0.1 * u[0] * np.array([np.cos(u[1]), np.sin(u[1])])


def test_the_nlp_finds_the_minimum_of_a_fine_grid_and_claims_no_proof():
    inputs = InputSet([0, -2], [3, 2])
    filter_ = BarrierFilter(WALL, Nonlinear(heading_and_speed), inputs, Fixed(0.1), RISK)
    result = filter_.step((0.8, 0), (3, 0.5))
    speed, heading = np.meshgrid(np.linspace(0, 3, 1500), np.linspace(-2, 2, 1500))
    safe = 0.8 + 0.1 * speed * np.cos(heading) <= 0.9
    least = ((speed - 3) ** 2 + (heading - 0.5) ** 2)[safe].min()
    assert (result.status, result.optimal) == (Status.CORRECTED, False)
    assert heading_and_speed(np.array([0.8, 0]), result.command)[0] <= 0.9
    assert np.sum(np.subtract(result.command, (3, 0.5)) ** 2) == pytest.approx(least, abs=3e-3)


def test_the_nlp_agrees_with_the_qp_on_affine_dynamics():
    rng = np.random.default_rng(0)
    corrected = 0
    for _ in range(60):
        barrier = Barrier(reference.random_polyhedra(rng, 2, spread=0.5))
        state, nominal = rng.uniform(-0.5, 0.5, 2), rng.uniform(-5, 5, 2)
        qp, nlp = (
            BarrierFilter(barrier, dynamics, SQUARE, Fixed(0.1), RISK).step(state, nominal)
            for dynamics in (INTEGRATOR, Nonlinear(lambda x, u: x + 0.1 * u))
        )
        assert nlp.status == qp.status
        assert nlp.command == pytest.approx(qp.command, abs=1e-3)
        corrected += qp.status == Status.CORRECTED
    assert corrected > 10


def test_an_estimator_of_ones_own_is_asked_once_unless_it_depends_on_the_state():
    for state_dependent, calls in ((False, 1), (True, 3)):
        noise = Fixed(0.25)
        noise.state_dependent = state_dependent
        filter_ = BarrierFilter(WALL, INTEGRATOR, SQUARE, noise, Risk(0.1, 20))
        for _ in range(3):
            assert filter_.step((0.5, 0), (5, 1)).command == pytest.approx((2.5, 1))
        assert noise.calls == calls


@pytest.mark.parametrize(
    ("options", "next_x"),
    [
        ({}, 0.9),
        ({"alpha": 0.5}, 0.9 - 0.25),
        ({"approach": 0.75}, 0.9 - 0.75 * 0.4),
        ({"approach": 0.75, "standoff": 0.1}, 0.8 - 0.75 * 0.3),
        ({"standoff": 0.6}, 0.5),
    ],
)
def test_alpha_and_the_gentle_approach_keep_more_room(options, next_x):
    filter_ = BarrierFilter(WALL, INTEGRATOR, SQUARE, Fixed(0.1), RISK, **options)
    assert 0.5 + 0.1 * filter_.step((0.5, 0), (5, 0)).command[0] == pytest.approx(next_x)


def test_the_gentle_approach_also_slows_a_motion_that_would_graze_a_corner():
    post = Barrier.from_boxes([([0, 0], [1, 1])])
    filter_ = BarrierFilter(post, INTEGRATOR, SQUARE, Fixed(0.1), RISK, approach=0.75)
    after = np.array((-0.9, -0.11)) + 0.1 * np.array(filter_.step((-0.9, -0.11), (5, 0)).command)
    assert post(after) == pytest.approx(0.1 + 0.75 * 0.8)


def test_a_nominal_far_past_the_limits_is_still_filtered():
    corner = Barrier([([[-1, 0]], [-1]), ([[-1, -1]], [-1.2])])
    result = BarrierFilter(corner, INTEGRATOR, SQUARE, Fixed(0.1), RISK).step((0.7, 0), (1e8, 3e7))
    assert corner(np.array((0.7, 0)) + 0.1 * np.array(result.command)) >= 0.1 - 1e-5


@pytest.mark.parametrize("bad", [(np.nan, 0), (0, np.inf), (1,), "12", None, (1e300, 0), ("a", 1)])
def test_bad_input_is_refused_by_name(bad):
    filter_ = BarrierFilter(WALL, INTEGRATOR, SQUARE, Fixed(0.1), RISK)
    with pytest.raises(InputError, match="state is"):
        filter_.step(bad, (0, 0))
    with pytest.raises(InputError, match="nominal is"):
        filter_.step((0, 0), bad)


@pytest.mark.parametrize(
    ("attempt", "named"),
    [
        (lambda: Barrier([]), "no obstacle"),
        (lambda: Barrier([([[0, 0]], [1])]), "obstacle 0"),
        (lambda: Barrier([([[1, 0]], [1]), ([[1]], [1])]), "C of obstacle 1"),
        (lambda: Barrier.from_boxes([([0, 1], [1, 0])]), "box 0"),
        (lambda: InputSet([1], [0]), "lower"),
        (lambda: InputSet([0], [1], [[1]], [-1]), "no interior"),
        (lambda: BarrierFilter(WALL, INTEGRATOR, SQUARE, Fixed(np.nan), RISK), "margins"),
        (lambda: BarrierFilter(WALL, INTEGRATOR, SQUARE, Gaussian([1]), RISK), "noise"),
        (lambda: BarrierFilter(WALL, INTEGRATOR, SQUARE, Fixed(0), RISK, alpha=2), "alpha"),
        (
            lambda: BarrierFilter(
                WALL, Nonlinear(lambda x, u: x * np.nan), SQUARE, Fixed(0), RISK
            ).step((0, 0), (0, 0)),
            r"f\(x, u\)",
        ),
    ],
)
def test_a_bad_model_is_refused_by_name(attempt, named):
    with pytest.raises(ConfigurationError, match=named):
        attempt()

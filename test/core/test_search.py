import numpy as np
import pytest
from scipy import stats

from pwa_safety_filter.core import (
    Barrier,
    BarrierFilter,
    ControlAffine,
    Gaussian,
    InputSet,
    Risk,
    Status,
    qp,
)
from test.core import reference

GAIN, LIMIT, STD = 0.1 * np.eye(2), 5.0, 0.03


def build(polyhedra, **options):
    return BarrierFilter(
        Barrier(polyhedra),
        ControlAffine(lambda x: x, lambda x: GAIN),
        InputSet([-LIMIT] * 2, [LIMIT] * 2),
        Gaussian([STD, STD]),
        Risk(0.1, 20, allocation="uniform"),
        **options,
    )


def cases(seed, count, obstacles=3):
    rng = np.random.default_rng(seed)
    while count:
        polyhedra = reference.random_polyhedra(rng, obstacles, spread=0.5)
        state = rng.uniform(-0.5, 0.5, 2)
        if 0 < min((c @ state - b).max() for c, b in polyhedra) < 0.2:
            count -= 1
            yield polyhedra, state, rng.uniform(-6, 6, 2)


def feasible_answers(polyhedra, state, nominal, swept):
    margin = STD * stats.norm.isf((1 - 0.9 ** (1 / 20)) / len(polyhedra))
    answers = reference.answers_in_paper_order(
        polyhedra, state, nominal, GAIN, margin, LIMIT, swept
    )
    return [answer for answer in answers if answer is not None]


@pytest.mark.parametrize("swept", [True, False])
def test_refined_is_the_optimum_and_heuristic_the_first_feasible_assignment(swept):
    improved = 0
    for polyhedra, state, nominal in cases(2, 200 if swept else 60):
        answers = feasible_answers(polyhedra, state, nominal, swept)
        refined, heuristic = (
            build(polyhedra, method=method, swept=swept, max_iterations=1000).step(state, nominal)
            for method in ("refined", "heuristic")
        )
        if not answers:
            assert refined.status == heuristic.status == Status.RECOVERING
            continue
        costs = [((answer - nominal) ** 2).sum() for answer in answers]
        assert refined.optimal
        assert ((refined.command - nominal) ** 2).sum() == pytest.approx(min(costs), abs=1e-5)
        if heuristic.iterations:
            assert heuristic.command == pytest.approx(answers[0], abs=1e-5)
            improved += costs[0] > min(costs) + 1e-3
    assert improved > 5


@pytest.mark.parametrize("budget", [1, 2, 4])
def test_a_small_budget_is_kept_and_optimal_is_claimed_only_when_true(budget):
    unproved = 0
    for polyhedra, state, nominal in cases(3, 150, obstacles=4):

        def run(method, iterations, polyhedra=polyhedra, state=state, nominal=nominal):
            filter_ = build(polyhedra, method=method, max_iterations=iterations, swept=False)
            result = filter_.step(state, nominal)
            assert result.iterations <= iterations
            recovering = result.status == Status.RECOVERING
            return result, np.inf if recovering else ((result.command - nominal) ** 2).sum()

        refined, cost = run("refined", budget)
        assert cost <= run("heuristic", budget)[1]
        if refined.optimal:
            assert cost == pytest.approx(run("refined", 10_000)[1], abs=1e-6)
        unproved += not refined.optimal
    assert unproved > 0


CORNER = [([[-1, 0]], [-0.2]), ([[0, -1]], [-0.2])]  # walls at x = 0.2 and y = 0.2


def fail(*_):
    raise qp.SolverFailedError("max iterations")


@pytest.mark.parametrize("answer", [fail, lambda *_: [5.0, 5.0], lambda *_: [np.nan, 0.0]])
def test_a_failing_or_lying_solver_never_gets_its_answer_through(monkeypatch, answer):
    monkeypatch.setattr(qp._Workspace, "solve", answer)
    result = build(CORNER).step((0, 0), (5, 5))
    assert (result.status, result.optimal) == (Status.RECOVERING, False)
    assert "solver failed" in result.reason
    assert max(result.command) * 0.1 < 0.2 - 0.08


def test_a_spent_budget_is_named():
    # The first assignment asks for both y >= 0.08 and y <= 0.02; the second leaves by the left.
    box = [[0, 1], [-1, 0], [1, 0], [0, -1]], [0, 0, 1, 1]
    ceiling = [[0, -1]], [-0.1]
    state, nominal = (-0.01, 0.05), (5, 0)
    result = build([box, ceiling], max_iterations=1).step(state, nominal)
    assert (result.status, result.iterations) == (Status.RECOVERING, 1)
    assert "budget" in result.reason
    assert build([box, ceiling]).step(state, nominal).status == Status.CORRECTED


def test_astronomically_many_assignments_are_enumerated_lazily():
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    posts = [
        (normals, normals @ (0.09 * np.cos(a), 0.09 * np.sin(a)) + 0.01)
        for a in np.linspace(0, 2 * np.pi, 60)
    ]
    result = build(posts, swept=False).step((0, 0), (1, 0))
    assert (result.status, result.iterations) == (Status.RECOVERING, 30)


def test_no_solve_goes_to_an_assignment_that_holds_a_known_conflict():
    # The box's first facet conflicts with the ceiling. The posts are nearer, so Algorithm 1 would
    # first go through all of their facets, which have no part in it.
    box, ceiling = ([[0, 1], [-1, 0], [1, 0], [0, -1]], [0, 0, 1, 1]), ([[0, -1]], [-0.12])
    angles = np.linspace(-0.5, 0.5, 5)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    posts = [(normals * (-1, 1), np.full(5, -0.02 - 0.001 * k)) for k in range(6)]
    result = build([box, ceiling, *posts], method="heuristic").step((-0.01, 0.05), (5, 0))
    assert (result.status, result.iterations) == (Status.CORRECTED, 2)


def test_a_gentle_approach_that_cannot_be_had_is_given_up():
    # A drift carries the state toward the wall faster than any input can undo.
    def step(**options):
        wall, inputs = Barrier([([[-1, 0]], [-1])]), InputSet([-1, -1], [1, 1])
        dynamics = ControlAffine(lambda x: x + (0.3, 0), lambda x: GAIN)
        filter_ = BarrierFilter(
            wall, dynamics, inputs, Gaussian([STD] * 2), Risk(0.1, 20), **options
        )
        return filter_.step((0.6, 0), (1, 0))

    assert step(approach=0.9).status == Status.CORRECTED
    assert step(approach=0.9).command == step().command

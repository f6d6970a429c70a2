import numpy as np
import pytest

from pwa_safety_filter.core import InputSet
from pwa_safety_filter.core.qp import QpSolver
from test.core import reference


@pytest.mark.parametrize("upper", [[1, 0.5, 1.5], [1, 0, 1.5], [2.0], [1, 1]])
def test_projection_equals_active_set_enumeration(upper):
    rng = np.random.default_rng(1)
    lower = -0.6 * np.array(upper)
    inputs = InputSet(lower, upper)
    solver = QpSolver(inputs)
    feasible = 0
    for _ in range(300):
        count = rng.integers(1, 8)
        rows = rng.normal(size=(count, len(upper))) * rng.choice([0.01, 1.0])
        floors = rng.normal(-0.2, 0.4, count) * np.linalg.norm(rows, axis=1)
        target = rng.normal(0, 1.5, len(upper)).tolist()
        answer = solver.project(target, inputs.clamp(target), rows, floors)
        expected = reference.project(target, rows, floors, lower, upper)
        assert (answer is None) == (expected is None)
        if answer is not None:
            feasible += 1
            assert answer == pytest.approx(expected, abs=1e-5)
            assert (rows @ answer >= floors).all()
            assert inputs.contains(answer)
    assert 50 < feasible < 300


def test_an_answer_does_not_depend_on_earlier_solves():
    inputs = InputSet([-1, -1], [1, 1])
    corner = (1.0, 1.0), (1.0, 1.0), np.array([[-1.0, 0.1], [0.1, -1.0]]), np.array([-0.2, -0.3])
    used = QpSolver(inputs)
    used.project((1.0, 1.0), (1.0, 1.0), -np.eye(2), np.array([0.5, 0.7]))
    assert used.project(*corner) == QpSolver(inputs).project(*corner)

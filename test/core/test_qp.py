import numpy as np
import pytest

from pwa_safety_filter.core import InputSet
from pwa_safety_filter.core.qp import Conflict, QpSolver
from test.core import reference


@pytest.mark.parametrize("upper", [[1, 0.5, 1.5], [1, 0, 1.5], [2.0], [1, 1]])
def test_projection_equals_active_set_enumeration(upper):
    rng = np.random.default_rng(1)
    lower = -0.6 * np.array(upper)
    inputs = InputSet(lower, upper)
    solver = QpSolver()
    feasible = 0
    for _ in range(300):
        count = rng.integers(1, 8) if rng.random() < 0.9 else 24
        rows = rng.normal(size=(count, len(upper))) * rng.choice([0.01, 1.0])
        floors = rng.normal(-0.2 if count < 8 else -0.6, 0.4, count) * np.linalg.norm(rows, axis=1)
        target = rng.normal(0, 1.5, len(upper)).tolist()
        answer = solver.project(target, rows, floors, inputs)
        expected = reference.project(target, rows, floors, lower, upper)
        assert isinstance(answer, Conflict) == (expected is None)
        if expected is None:
            blamed = answer.rows
            assert reference.project(target, rows[blamed], floors[blamed], lower, upper) is None
            assert len(blamed) <= 2 * len(upper) + 4
        else:
            feasible += 1
            assert answer == pytest.approx(expected, abs=1e-5)
            assert (rows @ answer >= floors).all()
            assert inputs.contains(answer)
    assert 50 < feasible < 300


def test_an_answer_does_not_depend_on_earlier_solves():
    inputs = InputSet([-1, -1], [1, 1])
    corner = (1.0, 1.0), np.array([[-1.0, 0.1], [0.1, -1.0]]), np.array([-0.2, -0.3]), inputs
    used = QpSolver()
    used.project((1.0, 1.0), -np.eye(2), np.array([0.5, 0.7]), inputs)
    assert used.project(*corner) == QpSolver().project(*corner)

"""The search's conditions among people: for each of them three alternatives, of one row each.

A crowd often leaves no velocity outside every velocity obstacle, so each person has a slack of
their own. The unknowns are (ux, uy, s_1 ... s_P), and an alternative of person i is
    n . u - slack_scale s_i <= bound.
Their squares add up to the cost, so what cannot be avoided spoils the avoidance of nobody else.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.conditions import Conditions
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.qp import SolverFailedError

_SPARE = 1e-7  # m/s by which a solve may miss a row
_FREE = (-np.inf, np.inf)


class SoftQp(Conditions):
    """`rows` (P, 3, 3) and `hard` (H, 3) are triples (a, b, c) for a ux + b uy <= c.

    Every assignment is feasible, since zero meets the `hard` ones. The slacks make the problem too
    wide for QPALM to be quick, and the dual of a projection is non-negative least squares.
    """

    convex = True

    def __init__(self, rows: Array, hard: Array, target: Vector, slack_scale: float):
        count, size = len(rows), 2 + len(rows)
        nominal = target[0], target[1], *[0.0] * count
        super().__init__(np.zeros((count, 3), dtype=bool), InputSet.of_box([_FREE] * size), nominal)
        # A row (g, h) stands for g . y >= h, where y is the change from the target.
        every = np.concatenate([rows.reshape(-1, 3), hard])
        self._table = table = np.zeros((len(every), size + 1))
        table[:, :2], table[:, -1] = -every[:, :2], every.dot((target[0], target[1], -1.0))
        own = np.arange(3 * count)
        table[own, 2 + own // 3] = slack_scale
        self._soft, self._hard = table[: len(own)], list(range(len(own), len(every)))
        self._unit = np.zeros(size + 1)
        self._unit[-1], self._slack_scale = 1.0, slack_scale
        self._origin, self._change = np.array(self.start), np.full(size + 1, -1.0)
        self._rows = rows

    def slack(self, command: Vector) -> Array:
        """Return by how much each alternative holds."""
        np.subtract(command, self._origin, self._change[:-1])
        slack: Array = self._soft.dot(self._change).reshape(-1, 3) + _SPARE
        return slack

    def distances(self, command: Vector, obstacle: int) -> list[float]:
        """Return the distances to one person's alternatives."""
        ux, uy, given = command[0], command[1], self._slack_scale * command[2 + obstacle]
        return [
            max(a * ux + b * uy - given - c, 0.0) / math.hypot(a, b, self._slack_scale)
            for a, b, c in self._rows[obstacle].tolist()
        ]

    def solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...]:
        """Project the target (Lawson and Hanson's least-distance problem)."""
        dual = self._table.take([*facets, *self._hard], 0).T
        try:
            residual = dual.dot(nnls(dual, self._unit, maxiter=30 * dual.shape[1])[0])
        except (RuntimeError, ValueError, np.linalg.LinAlgError) as error:
            raise SolverFailedError(str(error)) from None
        scale = 1 - residual.item(-1)
        if not scale > 1e-12:
            raise SolverFailedError("the projection is too far away")
        return tuple((self._origin + residual[:-1] / scale).tolist())

"""What a step hands to the search: for each obstacle, alternatives; each of them a few rows.

An input is safe if every obstacle has an alternative whose rows all hold. In the paper an
alternative is a facet, with one row. Facet j of obstacle i has the number i J + j.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask, Vector
from pwa_safety_filter.core.barrier import first_facets
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.qp import TIGHTENING, Conflict, QpSolver


class Conditions(ABC):
    """What the search asks of a step, whatever the dynamics. `barred` (P, J) facets never hold."""

    convex: bool
    """Whether `solve` finds global minima, so that the search can prove things."""

    def __init__(self, barred: Mask, inputs: InputSet, nominal: Vector):
        self.barred = barred
        self.inputs = inputs
        self.nominal = nominal
        self.start = inputs.clamp(nominal)

    def cost(self, command: Vector) -> float:
        """Return the squared distance to the nominal input."""
        return math.dist(command, self.nominal) ** 2

    @abstractmethod
    def slack(self, command: Vector) -> Array:
        """Return by how much each facet holds, shape (P, J)."""

    @abstractmethod
    def solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...] | frozenset[int]:
        """Return the cheapest input that meets these facets, or else some that conflict.

        It may raise SolverFailedError.
        """

    def slack_range(self) -> tuple[Array, Array]:
        """Return bounds on `slack` over the input set."""
        return np.full(self.barred.shape, -np.inf), np.where(self.barred, -np.inf, np.inf)

    def distances(self, command: Vector, obstacle: int) -> list[float]:
        """Return lower bounds on the distance from an input to each of an obstacle's facets."""
        distances: list[float] = np.where(self.barred[obstacle], np.inf, 0.0).tolist()
        return distances


class AffineConditions(Conditions):
    """Half-spaces `rows . u >= floors`, solved as QPs.

    `floors` (P, J, R) gives each facet R rows, and is infinite for a barred one. `rows` (P J R, m)
    is in the same order.
    """

    convex = True

    def __init__(
        self, rows: Array, floors: Array, inputs: InputSet, nominal: Vector, solver: QpSolver
    ):
        super().__init__(floors[:, :, 0] == np.inf, inputs, nominal)
        self._rows, self._floors, self._solver = rows, floors.ravel(), solver
        self._count = floors.shape[2]

    def slack(self, command: Vector) -> Array:
        """Return by how much each facet's weakest row holds."""
        return self._weakest(self._rows.dot(command) - self._floors)

    def half_spaces(self, facets: Indices | Sequence[int]) -> tuple[Array, Array]:
        """Return the rows and floors of some facets, one facet after the other."""
        size = self.inputs.size
        rows = self._rows.reshape(-1, self._count * size).take(facets, 0).reshape(-1, size)
        return rows, self._floors.reshape(-1, self._count).take(facets, 0).ravel()

    def solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...] | frozenset[int]:
        """Solve the QP."""
        rows, floors = self.half_spaces(facets)
        answer = self._solver.project(self.nominal, rows, floors, self.inputs)
        if isinstance(answer, Conflict):
            each = len(rows) // len(facets)
            return frozenset(int(facets[row // each]) for row in answer.rows if row < len(rows))
        return answer

    def slack_range(self) -> tuple[Array, Array]:
        """Return the range of `slack` over the box."""
        centre = self._rows.dot(self.inputs.middle) - self._floors
        swing = np.abs(self._rows).dot(self.inputs.half_width)
        return self._weakest(centre - swing), self._weakest(centre + swing)

    def distances(self, command: Vector, obstacle: int) -> list[float]:
        """Return the distance to each facet's furthest half-space."""
        width = self.barred.shape[1]
        rows, floors = self.half_spaces(range(obstacle * width, (obstacle + 1) * width))
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-150
        short = (floors - rows.dot(command)) / lengths
        if len(short) > width:
            short = np.maximum.reduceat(short, first_facets((width, len(short) // width)))
        distances: list[float] = np.maximum(short + TIGHTENING, 0.0).tolist()
        return distances

    def _weakest(self, values: Array) -> Array:
        if self._count > 1:
            values = np.minimum.reduceat(values, first_facets((self.barred.size, self._count)))
        return values.reshape(self.barred.shape)

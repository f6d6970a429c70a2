"""One step's conditions: each obstacle needs a facet whose rows meet c . (f(x, u) - x) >= need.

Facets are numbered i J + j. A facet that the swept rule bars has an infinite need.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.barrier import Facets, weakest
from pwa_safety_filter.core.dynamics import Dynamics, InputSet
from pwa_safety_filter.core.qp import TIGHTENING, QpSolver, SolverFailedError


class Conditions(ABC):
    """What the search asks of a step, whatever the dynamics."""

    convex: bool
    """Whether `solve` finds global minima, so that the search can prove things."""

    def __init__(self, need: Array, inputs: InputSet, nominal: Vector):
        self.need = need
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
    def solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...] | None:
        """Return the cheapest input that meets these facets; None if none; or SolverFailedError."""

    def slack_range(self) -> tuple[Array, Array]:
        """Return bounds on `slack` over the input set."""
        barred = np.isinf(self.need[0])
        return np.full(barred.shape, -np.inf), np.where(barred, -np.inf, np.inf)

    def distances(self, command: Vector, obstacle: int) -> list[float]:
        """Return lower bounds on the distance from an input to each of an obstacle's facets."""
        distances: list[float] = np.where(np.isinf(self.need[0, obstacle]), np.inf, 0.0).tolist()
        return distances


class AffineConditions(Conditions):
    """Control-affine dynamics: the rows are half-spaces `rows . u >= floors`, solved as QPs."""

    convex = True

    def __init__(
        self, rows: Array, floors: Array, inputs: InputSet, nominal: Vector, solver: QpSolver
    ):
        super().__init__(floors, inputs, nominal)
        self._rows = rows  # (R, P, J, m)
        self._flat = rows.reshape(-1, inputs.size)
        self._solver = solver

    def slack(self, command: Vector) -> Array:
        """Return by how much each facet holds."""
        return weakest(self._flat.dot(command).reshape(self.need.shape) - self.need)

    def solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...] | None:
        """Solve the QP."""
        count, size = len(self.need), self.inputs.size
        rows = self._flat.reshape(count, -1, size).take(facets, 1).reshape(-1, size)
        floors = self.need.reshape(count, -1).take(facets, 1).ravel()
        return self._solver.project(self.nominal, self.start, rows, floors)

    def slack_range(self) -> tuple[Array, Array]:
        """Return the range of `slack` over the box."""
        centre = self._flat.dot(self.inputs.middle).reshape(self.need.shape) - self.need
        swing = np.abs(self._flat).dot(self.inputs.half_width).reshape(self.need.shape)
        return weakest(centre - swing), weakest(centre + swing)

    def distances(self, command: Vector, obstacle: int) -> list[float]:
        """Return the distance to each facet's furthest half-space."""
        rows = self._rows[:, obstacle]
        lengths = np.sqrt(np.add.reduce(rows * rows, 2)) + 1e-150
        beyond = (rows.dot(command) - self.need[:, obstacle]) / lengths
        distances: list[float] = np.maximum(TIGHTENING - weakest(beyond), 0.0).tolist()
        return distances


class NonlinearConditions(Conditions):
    """General dynamics: each assignment is an NLP, solved to a local minimum by SLSQP."""

    convex = False
    _TIGHTENING = 1e-6

    def __init__(
        self,
        facets: Facets,
        need: Array,
        inputs: InputSet,
        nominal: Vector,
        dynamics: Dynamics,
        state: Vector,
    ):
        super().__init__(need, inputs, nominal)
        self._normals = facets.normals
        self._dynamics = dynamics
        self._state = state

    def slack(self, command: Vector) -> Array:
        """Return by how much each facet holds."""
        return weakest(self._row_slack(command))

    def solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...]:
        """Solve the NLP from the nominal input, then from rest. It never proves infeasibility."""
        inputs = self.inputs

        def slack(command: Vector) -> Array:
            chosen = self._row_slack(command).reshape(len(self.need), -1).take(facets, 1)
            return np.concatenate([chosen.ravel(), inputs.rows.dot(command) - inputs.floors])

        for guess in (self.start, inputs.rest):
            answer = minimize(
                self.cost,
                guess,
                jac=lambda u: 2 * (u - self.nominal),
                method="SLSQP",
                bounds=inputs.box,
                constraints={"type": "ineq", "fun": lambda u: slack(u) - self._TIGHTENING},
                options={"ftol": 1e-10, "maxiter": 60},
            )
            command = inputs.clamp(answer.x.tolist())
            if np.isfinite(command).all() and (slack(command) >= 0).all():
                return command
        raise SolverFailedError(answer.message)

    def _row_slack(self, command: Vector) -> Array:
        slack: Array = self._normals.dot(self._dynamics.displacement(self._state, command))
        return slack - self.need

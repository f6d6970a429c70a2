"""Conditions for dynamics that are not affine in the input."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.conditions import Conditions
from pwa_safety_filter.core.dynamics import Dynamics, InputSet
from pwa_safety_filter.core.qp import SolverFailedError


class NonlinearConditions(Conditions):
    """General dynamics: each assignment is an NLP, solved to a local minimum by SLSQP."""

    convex = False
    _TIGHTENING = 1e-6

    def __init__(
        self,
        normals: Array,
        need: Array,
        inputs: InputSet,
        nominal: Vector,
        dynamics: Dynamics,
        state: Vector,
    ):
        super().__init__(need == np.inf, inputs, nominal)
        self._need = need
        self._normals = normals
        self._dynamics = dynamics
        self._state = state

    def slack(self, command: Vector) -> Array:
        """Return by how much each facet holds."""
        slack: Array = self._normals.dot(self._dynamics.displacement(self._state, command))
        return slack - self._need

    def solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...]:
        """Solve the NLP from the nominal input, then from rest. It never proves infeasibility."""
        inputs = self.inputs

        def slack(command: Vector) -> Array:
            chosen = self.slack(command).take(facets)
            return np.concatenate([chosen, inputs.rows.dot(command) - inputs.floors])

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

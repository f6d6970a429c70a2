"""The QP of one assignment: the input nearest a target with rows . u >= floors, in a box."""

from __future__ import annotations

import math
from operator import mul

import numpy as np
import qpalm
from scipy import sparse

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.dynamics import InputSet

TOLERANCE = 1e-9
TIGHTENING = 10 * TOLERANCE
"""Each half-space is moved in by this distance, so that an approximate answer still meets it."""

_UNBOUNDED = 1e20  # QPALM's infinity


class SolverFailedError(Exception):
    """The solver gave neither an answer nor a proof that there is none."""


class QpSolver:
    """Projects onto polyhedra inside one input set, reusing QPALM workspaces. Not thread-safe."""

    def __init__(self, inputs: InputSet):
        self._inputs = inputs
        self._workspaces: dict[int, _Workspace] = {}

    def project(
        self, target: Vector, start: Vector, rows: Array, floors: Array
    ) -> tuple[float, ...] | None:
        """Return the minimiser, or None if there is none. `start` is the clamped target."""
        inputs = self._inputs
        if not inputs.is_box:
            rows = np.concatenate([rows, inputs.rows])
            floors = np.concatenate([floors, inputs.floors])
        # Usually one half-space decides: if its answer meets the others, it is the minimiser.
        slack = (rows.dot(start) - floors).tolist()
        least = min(slack)
        if least >= 0:
            return tuple(start)
        worst = slack.index(least)
        command = project_on_half_space(target, rows[worst].tolist(), floors.item(worst), inputs)
        if command is None or min((rows.dot(command) - floors).tolist()) >= 0:
            return command
        return self._solve(target, rows, floors)

    def _solve(self, target: Vector, rows: Array, floors: Array) -> tuple[float, ...] | None:
        inputs = self._inputs
        centre, swing = rows.dot(inputs.middle) - floors, np.abs(rows).dot(inputs.half_width)
        if (centre + swing).min() < 0:
            return None
        binding = centre < swing  # the others hold all over the box
        rows, floors = rows[binding], floors[binding]
        lengths = np.sqrt((rows * rows).sum(1))
        capacity = max(4, 1 << (len(rows) - 1).bit_length())
        if capacity not in self._workspaces:
            self._workspaces[capacity] = _Workspace(inputs, capacity)
        answer = self._workspaces[capacity].solve(
            target, rows / lengths[:, None], floors / lengths + TIGHTENING
        )
        return None if answer is None else inputs.clamp(answer)


def project_on_half_space(
    target: Vector, row: Vector, floor: float, inputs: InputSet
) -> tuple[float, ...] | None:
    """Project onto one half-space, which the clamped target violates, within the box.

    The answer is clamp(target + t row) for the least t > 0 that reaches the half-space. Along that
    path row . u is piecewise linear, with a kink wherever a component meets a limit.
    """
    square = sum(map(mul, row, row))
    if square == 0:
        return None
    floor += TIGHTENING * math.sqrt(square)

    def at(t: float) -> tuple[tuple[float, ...], float]:
        command = inputs.clamp([x + t * a for x, a in zip(target, row, strict=True)])
        return command, sum(map(mul, row, command)) - floor

    free = (floor - sum(map(mul, row, target))) / square
    command, gap = at(free)
    if abs(gap) <= TOLERANCE * math.sqrt(square):
        return command
    kinks = [
        (limit - x) / a
        for x, a, limits in zip(target, row, inputs.box, strict=True)
        if abs(a) > 1e-12 * math.sqrt(square)
        for limit in limits
    ]
    before, gap_before = 0.0, at(0.0)[1]
    for t in sorted(kinks):
        if t > 0:
            gap = at(t)[1]
            if gap >= 0:
                return at(before + (t - before) * gap_before / (gap_before - gap))[0]
            before, gap_before = t, gap
    return None


class _Workspace:
    """A QPALM problem with the box and up to `capacity` dense rows."""

    def __init__(self, inputs: InputSet, capacity: int):
        size = self._size = inputs.size
        self._matrix = np.zeros((size + capacity, size), order="F")
        self._matrix[:size] = np.eye(size)
        self._lower = np.concatenate([inputs.lower, np.full(capacity, -_UNBOUNDED)])
        self._upper = np.concatenate([inputs.upper, np.full(capacity, _UNBOUNDED)])
        self._hessian = np.ones(size)
        data = qpalm.Data(size, size + capacity)
        data.Q = sparse.identity(size, format="csc")
        data.A = sparse.csc_matrix(np.ones_like(self._matrix))  # the pattern is fixed here
        data.q = np.zeros(size)
        data.bmin, data.bmax = self._lower, self._upper
        settings = qpalm.Settings()
        settings.verbose = 0
        settings.eps_abs, settings.eps_rel = TOLERANCE, 0.0
        settings.eps_abs_in = settings.eps_rel_in = 1e-6
        settings.eps_prim_inf = 1e-8
        settings.max_iter = 200
        # Rows have unit length and the Hessian is the identity: nothing to scale or regularise.
        settings.scaling = settings.proximal = 0
        settings.sigma_init = 1e3
        self._solver = qpalm.Solver(data, settings)

    def solve(self, target: Vector, rows: Array, floors: Array) -> list[float] | None:
        start, end = self._size, self._size + len(rows)
        self._matrix[start:end], self._matrix[end:] = rows, 0.0
        self._lower[start:end], self._lower[end:] = floors, -_UNBOUNDED
        solver = self._solver
        solver.update_Q_A(self._hessian, self._matrix.ravel("F"))
        solver.update_bounds(self._lower, self._upper)
        solver.update_q(np.negative(target))
        solver.solve(asynchronous=False)
        status = solver.info.status_val
        if status == qpalm.Info.PRIMAL_INFEASIBLE:
            return None
        if status != qpalm.Info.SOLVED:
            raise SolverFailedError(solver.info.status)
        answer: list[float] = solver.solution.x.tolist()
        return answer

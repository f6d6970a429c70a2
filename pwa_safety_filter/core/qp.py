"""The QP of one assignment: the input nearest a target with rows . u >= floors, in a box."""

from __future__ import annotations

import math
from operator import mul
from typing import NamedTuple

import numpy as np
import qpalm
from scipy import sparse

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.dynamics import InputSet

TOLERANCE = 1e-9
TIGHTENING = 10 * TOLERANCE
"""Each half-space is moved in by this distance, so that an approximate answer still meets it."""

_WORKING = 16  # rows
_FAR = 1e12  # further than any input
_UNBOUNDED = 1e20  # QPALM's infinity


class SolverFailedError(Exception):
    """The solver gave neither an answer nor a proof that there is none."""


class Conflict(NamedTuple):
    """No input meets these rows together."""

    rows: list[int]


class QpSolver:
    """Projects onto polyhedra, reusing QPALM workspaces. Not thread-safe."""

    def __init__(self) -> None:
        self._workspaces: dict[tuple[int, int], _Workspace] = {}

    def project(
        self, target: Vector, rows: Array, floors: Array, inputs: InputSet
    ) -> tuple[float, ...] | Conflict:
        """Return the minimiser, or the rows that leave none. The input set's come after `rows`."""
        if not inputs.is_box:
            rows = np.concatenate([rows, inputs.rows])
            floors = np.concatenate([floors, inputs.floors])
        # Usually one half-space decides: if its answer meets the others, it is the minimiser.
        start = inputs.clamp(target)
        slack = rows.dot(start) - floors
        worst = int(slack.argmin())
        if slack.item(worst) >= 0:
            return start
        command = project_on_half_space(target, rows[worst].tolist(), floors.item(worst), inputs)
        if command is None:
            return Conflict([worst])
        after = rows.dot(command) - floors
        if after.item(after.argmin()) >= 0:
            return command
        if len(rows) <= _WORKING:
            return self._solve(target, rows, floors, inputs)
        # QPALM's time grows with the rows, so it gets those that look tight, and more if need be.
        working = np.minimum(slack, after).argpartition(_WORKING)[:_WORKING]
        while True:
            answer = self._solve(target, rows.take(working, 0), floors.take(working), inputs)
            if isinstance(answer, Conflict):
                return Conflict(working.take(answer.rows).tolist())
            slack = rows.dot(answer) - floors
            slack[working] = 0.0
            (missed,) = (slack < 0).nonzero()
            if not len(missed):
                return answer
            working = np.append(working, missed[slack.take(missed).argsort()[:_WORKING]])

    def _solve(
        self, target: Vector, rows: Array, floors: Array, inputs: InputSet
    ) -> tuple[float, ...] | Conflict:
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-150
        rows, floors = rows / lengths[:, None], np.minimum(floors / lengths, _FAR) + TIGHTENING
        shape = inputs.size, max(4, 1 << (len(rows) - 1).bit_length())
        if shape not in self._workspaces:
            self._workspaces[shape] = _Workspace(*shape)
        workspace = self._workspaces[shape]
        answer = workspace.solve(target, rows, floors, inputs)
        if answer is not None:
            return inputs.clamp(answer)
        # Farkas: some rows, with these weights, add up to one that no point of the box meets.
        weights = workspace.blame(len(rows))
        row = weights.dot(rows)
        if row.dot(inputs.middle) + np.abs(row).dot(inputs.half_width) < weights.dot(floors):
            return Conflict(np.flatnonzero(weights).tolist())
        return Conflict(list(range(len(rows))))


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

    def __init__(self, size: int, capacity: int):
        self._size = size
        self._matrix = np.zeros((size + capacity, size), order="F")
        self._matrix[:size] = np.eye(size)
        self._lower = np.full(size + capacity, -_UNBOUNDED)
        self._upper = np.full(size + capacity, _UNBOUNDED)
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

    def blame(self, count: int) -> Array:
        """Return each row's weight in the last proof of infeasibility; zero if negligible."""
        weights = -np.array(self._solver.prim_inf_certificate)[self._size : self._size + count]
        return np.where(weights > 1e-6 * np.abs(weights).max(), weights, 0.0)

    def solve(
        self, target: Vector, rows: Array, floors: Array, inputs: InputSet
    ) -> list[float] | None:
        start, end = self._size, self._size + len(rows)
        self._lower[:start], self._upper[:start] = zip(*inputs.box, strict=True)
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

"""The safety filter for any dynamics: margins, conditions, search, checked command."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.allocation import Allocation, Rule
from pwa_safety_filter.core.arrays import Array, Vector, checked_vector
from pwa_safety_filter.core.barrier import TALLEST, Facets, FacetSource, min_max, strongest, weakest
from pwa_safety_filter.core.conditions import AffineConditions, Conditions, NonlinearConditions
from pwa_safety_filter.core.dynamics import Dynamics, InputSet
from pwa_safety_filter.core.noise import Noise
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.recovery import near_sides, recover
from pwa_safety_filter.core.result import Status, StepResult
from pwa_safety_filter.core.risk import Risk
from pwa_safety_filter.core.search import Search
from pwa_safety_filter.errors import require


class Binding(NamedTuple):
    """A facet that shaped a command."""

    obstacle: int
    normal: Array
    distance: float  # from the facet to the centre, at the present state
    margin: float


class BarrierFilter:
    """Changes an input as little as it can, so that `risk` bounds the chance of a contact.

    Each obstacle needs one facet with

        c . f(x, u) - b >= alpha h(x) + m,

    where m is the noise's margin. `approach` and `standoff` ask for more: of the room beyond
    m + standoff, both at that facet and at the nearest obstacle, a step leaves the share
    `approach`; with no such room it comes no closer. With `swept`, only facets that x is outside
    of count, so that no step jumps an obstacle. `method` is "heuristic" (Algorithm 1) or "refined"
    (then branch and bound), within `max_iterations` solves.
    """

    def __init__(
        self,
        barrier: FacetSource,
        dynamics: Dynamics,
        inputs: InputSet,
        noise: Noise,
        risk: Risk,
        *,
        alpha: float = 0.0,
        approach: float = 0.0,
        standoff: float = 0.0,
        swept: bool = True,
        method: str = "refined",
        max_iterations: int = 30,
    ):
        size = barrier.dimension
        require("alpha", alpha, 0 <= alpha <= 1, "from 0 to 1")
        require("approach", approach, 0 <= approach < 1, "from 0 to below 1")
        require("standoff", standoff, 0 <= standoff < np.inf, "0 or more")
        require("method", method, method in ("refined", "heuristic"), "refined or heuristic")
        require("max_iterations", max_iterations, max_iterations >= 1, "1 or more")
        require("the noise's size", noise.dimension, noise.dimension in (None, size), f"{size}")
        self._barrier, self._dynamics, self._inputs = barrier, dynamics, inputs
        self._alpha, self._swept = alpha, swept
        self._approach, self._standoff = approach, standoff
        self._refine, self._budget = method == "refined", max_iterations
        self.allocation = Allocation(barrier, noise, risk)
        self._solver = QpSolver(inputs)
        self._last: tuple[Facets, Array, Conditions, StepResult] | None = None

    def step(self, state: Vector, nominal: Vector) -> StepResult:
        """Filter the `nominal` input (m,) at `state` (n,)."""
        return self.decide(
            [checked_vector(state, self._barrier.dimension, "state")],
            checked_vector(nominal, self._inputs.size, "nominal"),
        )

    def decide(
        self, trail: Sequence[Vector], nominal: tuple[float, ...], noise_scale: float = 1.0
    ) -> StepResult:
        """Filter checked values: the states up to the one where the input acts (see `Facets`).

        The error is taken to be `noise_scale` times the model's.
        """
        state, allocation, inputs = trail[-1], self.allocation, self._inputs
        extent = allocation.extent
        if noise_scale != 1:
            extent = [noise_scale * value for value in extent]
        facets = self._barrier.facets(trail, extent)
        margins = self._margins(allocation.base, facets, state, noise_scale)
        need = self._need(facets, margins)
        self._last = None

        # Most steps end here, with no solver.
        start = inputs.clamp(nominal)
        move = self._dynamics.displacement(state, start)
        slack = weakest(facets.normals.reshape(-1, len(state)).dot(move).reshape(need.shape) - need)
        if self._swept:
            slack = np.minimum(slack, facets.swept)
        start_allowed = facets.clearance >= 0 and (inputs.is_box or inputs.contains(start))
        if start_allowed and min_max(slack) >= 0:
            return _unchanged(start, nominal, facets)

        base = margins
        conditions, margins, need = self._conditions(
            facets, base, need, state, nominal, noise_scale
        )
        if margins is not base:
            slack = conditions.slack(start)
            if start_allowed and min_max(slack) >= 0:
                return _unchanged(start, nominal, facets)
        search = Search(conditions, self._budget)
        if facets.clearance >= 0:
            search.first_feasible(weakest(facets.values))
            if self._refine:
                search.refine(slack)
        if search.command is None:
            command = recover(facets, need, self._dynamics, inputs, state, nominal)
            reason = _reason(facets, search, conditions)
            result = StepResult(
                command, Status.RECOVERING, search.solves, False, facets.clearance, reason
            )
        else:
            result = StepResult(
                search.command, Status.CORRECTED, search.solves, search.optimal, facets.clearance
            )
        self._last = facets, margins, conditions, result
        return result

    def binding(self) -> list[Binding]:
        """Return the facets that held the last command back, or that it recovers from."""
        if self._last is None:
            return []
        facets, margins, conditions, result = self._last
        slack = conditions.slack(result.command)
        sides = slack.argmax(1)
        if result.status is Status.RECOVERING:
            sides = near_sides(facets, self._need(facets, margins))
        return [
            Binding(
                int(facets.obstacles[i]),
                facets.centre_normals[i, j],
                float(facets.centre_values[i, j]),
                float(margins[facets.values[:, i, j].argmin(), i, j]),
            )
            for i, j in enumerate(sides)
            if slack[i, j] < 1e-5
        ]

    def _margins(self, rule: Rule, facets: Facets, state: Vector, scale: float) -> Array:
        margins = self.allocation.margins(rule, facets.normals, state)
        return margins if scale == 1 else margins * scale

    def _need(self, facets: Facets, margins: Array) -> Array:
        """Return how far each row must move along its normal; negative where there is room."""
        need: Array = margins - facets.values
        lifted = need + self._alpha * max(facets.height, 0.0) if self._alpha else need
        if self._approach or self._standoff:
            short = need + self._standoff
            lifted = np.maximum(lifted, (1 - self._approach) * np.minimum(short, 0.0))
            # The same for the room at the nearest obstacle. Otherwise a facet that the motion
            # only grazes would allow full speed at the very margin.
            room = min_max(np.where(facets.swept >= 0, weakest(-short), -np.inf))
            if room > 0:
                lifted = np.maximum(lifted, short + self._approach * min(room, TALLEST))
        return lifted

    def _conditions(
        self,
        facets: Facets,
        margins: Array,
        need: Array,
        state: Vector,
        nominal: Vector,
        scale: float,
    ) -> tuple[Conditions, Array, Array]:
        """Build the conditions, with smaller margins if few obstacles are in reach."""
        inputs, allocation = self._inputs, self.allocation
        if not self._dynamics.affine:
            floors = self._admit(facets, need)
            nonlinear = NonlinearConditions(facets, floors, inputs, nominal, self._dynamics, state)
            return nonlinear, margins, need
        drift, gain = self._dynamics.linearise(state, nominal)
        normals = facets.normals.reshape(-1, len(state))
        rows = normals.dot(gain)
        carried = None if drift is None else normals.dot(drift).reshape(need.shape)
        if allocation.far is not None:
            # The value that each facet keeps under the worst input of the box.
            kept = facets.values - np.abs(rows).dot(inputs.half_width).reshape(need.shape)
            if not inputs.is_symmetric:
                kept += rows.dot(inputs.middle).reshape(need.shape)
            kept -= self._margins(allocation.far, facets, state, scale)
            if carried is not None:
                kept += carried
            if self._alpha:
                kept -= self._alpha * max(facets.height, 0.0)
            best = strongest(np.minimum(kept[0], facets.swept))
            count = max(int(np.count_nonzero(best < 0)), 1)
            if count <= len(allocation.near):
                margins = self._margins(allocation.near[count - 1], facets, state, scale)
                need = self._need(facets, margins)
        floors = self._admit(facets, need if carried is None else need - carried)
        rows = rows.reshape(*need.shape, inputs.size)
        return AffineConditions(rows, floors, inputs, nominal, self._solver), margins, need

    def _admit(self, facets: Facets, need: Array) -> Array:
        return np.where(facets.swept >= 0, need, np.inf) if self._swept else need


def _unchanged(start: tuple[float, ...], nominal: tuple[float, ...], facets: Facets) -> StepResult:
    status = Status.PASSED if start == nominal else Status.CORRECTED
    return StepResult(start, status, 0, True, facets.clearance)


def _reason(facets: Facets, search: Search, conditions: Conditions) -> str:
    if facets.clearance < 0:
        return "in contact with an obstacle"
    if search.out_of_budget:
        return "the budget of solves ran out"
    if search.solver_failed:
        return "the solver failed" if conditions.convex else "the solver found no safe command"
    return "no command within the limits keeps every margin"

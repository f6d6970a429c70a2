"""The safety filter for any dynamics: margins, conditions, search, checked command."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.allocation import Allocation, Rule
from pwa_safety_filter.core.approach import gentle_need
from pwa_safety_filter.core.arrays import Array, Vector, checked_vector
from pwa_safety_filter.core.barrier import Facets, FacetSource, min_max, strongest
from pwa_safety_filter.core.conditions import AffineConditions, Conditions
from pwa_safety_filter.core.dynamics import Dynamics, InputSet
from pwa_safety_filter.core.noise import Noise
from pwa_safety_filter.core.nonlinear import NonlinearConditions
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.recovery import near_sides, recover
from pwa_safety_filter.core.result import Status, StepResult
from pwa_safety_filter.core.risk import Risk
from pwa_safety_filter.core.search import IN_CONTACT, Search
from pwa_safety_filter.errors import require

_Motion = tuple[Array, "Array | None"]
"""(rows, carried): along each facet's normal, an input u moves the state by rows . u + carried."""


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

    where m is the noise's margin. With `swept`, only facets that x is outside of count, so that no
    step jumps an obstacle. `method` is "heuristic" (Algorithm 1) or "refined" (then branch and
    bound), within `max_iterations` solves. `approach` and `standoff` are a preference for more
    room (see approach.py), which is given up where it cannot be had.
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
        self._solver = QpSolver()
        preferring = alpha or approach or standoff
        self._widest = math.inf  # of the margins, if nothing else is asked and they never change
        if barrier.fixed_normals is not None and not (noise.state_dependent or preferring):
            fixed = self.allocation.margins(self.allocation.base, barrier.fixed_normals, ())
            self._widest = float(fixed.max())
        self.rule = self.allocation.base
        """The rule behind the last step's margins."""
        self._last: tuple[Facets, Array, Conditions, StepResult] | None = None

    def step(self, state: Vector, nominal: Vector) -> StepResult:
        """Filter the `nominal` input (m,) at `state` (n,)."""
        return self.decide(
            [checked_vector(state, self._barrier.dimension, "state")],
            checked_vector(nominal, self._inputs.size, "nominal"),
        )

    def decide(
        self,
        trail: Sequence[Vector],
        nominal: tuple[float, ...],
        noise_scale: float = 1.0,
        inputs: InputSet | None = None,
    ) -> StepResult:
        """Filter checked values: the states up to the one where the input acts (see `Facets`).

        The error is taken to be `noise_scale` times the model's. `inputs` narrows the input set.
        """
        state, inputs, extent = trail[-1], inputs or self._inputs, self.allocation.extent
        if noise_scale != 1:
            extent = [noise_scale * value for value in extent]
        facets = self._barrier.facets(trail, extent)
        self.rule, self._last = self.allocation.base, None
        margins = self._margins(self.rule, facets, state, noise_scale)
        gently = bool(self._approach or self._standoff)

        # Most steps end here, with no solver. Normals are units, so a short move needs no product.
        start = inputs.clamp(nominal)
        move = self._dynamics.displacement(state, start)
        start_allowed = facets.clearance >= 0 and (inputs.is_box or inputs.contains(start))
        room = facets.height - self._widest * noise_scale
        if start_allowed and len(trail) == 1 and math.hypot(*move) <= room:
            return _unchanged(start, nominal, facets)
        need = self._need(facets, margins, gently)
        slack = facets.normals.reshape(-1, len(state)).dot(move).reshape(need.shape) - need
        if self._swept:
            slack = np.minimum(slack, facets.swept)
        if start_allowed and min_max(slack) >= 0:
            return _unchanged(start, nominal, facets)

        motion = self._motion(facets, state, nominal)
        if motion and self.allocation.far:
            self.rule = self._rule_in_reach(facets, motion, state, noise_scale)
            margins = self._margins(self.rule, facets, state, noise_scale)
        solves = 0
        for gentle in (True, False) if gently else (False,):
            need = self._need(facets, margins, gentle)
            conditions = self._conditions(facets, need, motion, state, nominal, inputs)
            slack = conditions.slack(start)
            if start_allowed and min_max(slack) >= 0:
                return _unchanged(start, nominal, facets, solves)
            # A preference may spend half of the budget.
            search = Search(conditions, self._budget // 2 if gentle else self._budget - solves)
            if facets.clearance >= 0:
                search.first_feasible(facets.values)
                if self._refine:
                    search.refine(slack)
            solves += search.solves
            if search.command is not None:
                result = StepResult(
                    search.command, Status.CORRECTED, solves, search.optimal, facets.clearance
                )
                break
        else:
            need = self._need(facets, margins, gently)
            command = recover(facets, need, self._dynamics, inputs, state, nominal)
            cause, reason = IN_CONTACT if facets.clearance < 0 else search.failure()
            result = StepResult(
                command, Status.RECOVERING, solves, False, facets.clearance, reason, cause=cause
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
            sides = near_sides(facets, self._need(facets, margins, False))
        return [
            Binding(
                int(facets.obstacles[i]),
                facets.normals[i, j],
                float(facets.centre_values[i, j]),
                float(margins[i, j]),
            )
            for i, j in enumerate(sides)
            if slack[i, j] < 1e-5
        ]

    def _margins(self, rule: Rule, facets: Facets, state: Vector, scale: float) -> Array:
        margins = self.allocation.margins(rule, facets.normals, state)
        return margins if scale == 1 else margins * scale

    def _need(self, facets: Facets, margins: Array, gentle: bool) -> Array:
        """Return how far the state must move along each normal; negative where there is room."""
        need: Array = margins - facets.values
        if self._alpha:
            need += self._alpha * max(facets.height, 0.0)
        if gentle:
            return np.maximum(need, gentle_need(facets, margins, self._approach, self._standoff))
        return need

    def _motion(self, facets: Facets, state: Vector, nominal: Vector) -> _Motion | None:
        if not self._dynamics.affine:
            return None
        drift, gain = self._dynamics.linearise(state, nominal)
        normals, shape = facets.normals.reshape(-1, len(state)), facets.values.shape
        return normals.dot(gain), None if drift is None else normals.dot(drift).reshape(shape)

    def _rule_in_reach(self, facets: Facets, motion: _Motion, state: Vector, scale: float) -> Rule:
        """Return a rule with smaller margins, if few obstacles are in reach of any input."""
        allocation, inputs, (rows, carried) = self.allocation, self._inputs, motion
        worst = rows.dot(inputs.middle) - np.abs(rows).dot(inputs.half_width)
        far = self._margins(allocation.far or allocation.base, facets, state, scale)
        kept = worst.reshape(far.shape) - self._need(facets, far, False)
        best = strongest(np.minimum(kept if carried is None else kept + carried, facets.swept))
        count = max(int(np.count_nonzero(best < 0)), 1)
        return allocation.near[count - 1] if count <= len(allocation.near) else allocation.base

    def _conditions(
        self,
        facets: Facets,
        need: Array,
        motion: _Motion | None,
        state: Vector,
        nominal: Vector,
        inputs: InputSet,
    ) -> Conditions:
        if self._swept:
            need = np.where(facets.swept >= 0, need, np.inf)
        if motion is None:
            return NonlinearConditions(facets.normals, need, inputs, nominal, self._dynamics, state)
        rows, carried = motion
        floors = need if carried is None else need - carried
        return AffineConditions(rows, floors[:, :, None], inputs, nominal, self._solver)


def _unchanged(
    start: tuple[float, ...], nominal: tuple[float, ...], facets: Facets, solves: int = 0
) -> StepResult:
    status = Status.PASSED if start == nominal else Status.CORRECTED
    return StepResult(start, status, solves, True, facets.clearance)

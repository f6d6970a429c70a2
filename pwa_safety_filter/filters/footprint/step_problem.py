"""One step's search for a certified command, and its way out if there is none.

The search chooses among the alternatives on linearised conditions. Its answer counts only once the
exact certificate has passed it.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.barrier import first_facets
from pwa_safety_filter.core.conditions import AffineConditions
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.recovery import least_violation
from pwa_safety_filter.core.search import NO_COMMAND, Search
from pwa_safety_filter.filters.footprint.alternatives import alternatives
from pwa_safety_filter.filters.footprint.approach import Approach
from pwa_safety_filter.filters.footprint.broad_phase import Scene
from pwa_safety_filter.filters.footprint.certificate import holds
from pwa_safety_filter.filters.footprint.conditions import Linearisation, has_room
from pwa_safety_filter.filters.footprint.plan import Plan
from pwa_safety_filter.filters.footprint.tubes import Tubes
from pwa_safety_filter.filters.interface import Command, StepContext
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.model.velocity_limits import VelocityLimits
from pwa_safety_filter.parameters import FilterConfig

_REPAIRS = 2  # searches more, if an answer fails the exact certificate
_OVERSHOOT = 1.5  # the factor by which a linearised slope may be off
_PROBE = 0.3  # m/s
_SWITCH = 0.8  # other alternatives must cost less than this share
_SLIDING = 1e-3  # the share by which an overlap may deepen, for rounding
_FREE = 1e6  # m/s; a floor this far down never binds
_SPARE = 2e-3  # m that a repeated search asks for, beyond what the last answer lacked
_GIVE = 3.0  # the weight of a push that cannot be made in full, against a change of command
_BINDING = 0.02  # m/s of slack


class StepProblem:
    """`stop` is the plan of a zero command. Inside, a command's yaw rate is times its weight."""

    def __init__(
        self,
        config: FilterConfig,
        tubes: Tubes,
        approach: Approach,
        limits: VelocityLimits,
        solver: QpSolver,
        context: StepContext,
        scene: Scene,
        stop: Plan,
        asked: Command,
    ):
        self._search, self._tubes, self._approach = config.search, tubes, approach
        self._limits, self._solver, self._context = limits, solver, context
        self._stop, self._asked = stop, asked
        self._braking = stop.dynamics.useful_braking(stop.start.velocity)
        self._weight, self._barrier = config.search.turn_weight, config.barrier
        self._lines = alternatives(
            scene, tubes.polygon, approach, stop, asked, context.history.last
        )
        self._last = self._weighted(asked)
        self.solves, self.optimal, self.failure = 0, True, NO_COMMAND

    def certified(self) -> Plan | None:
        """Return the plan of the nearest command that passes the certificate, if one is found."""
        budget, asked, estimate = self._search.max_iterations, self._asked, self._context.estimate
        target = asked
        if not self._is_comfortable():
            if self._linear.start_gaps.max(1).min() < 0:
                return None  # no command acts before then
            found = self._nearest(asked, self._floors, max(budget - _REPAIRS, 1))
            target = found or self._least_violating(asked, asked)
        command, repairs = target, 0
        while not holds(slack := self._lines.slack(plan := self._tubes.plan(estimate, command))):
            self.optimal, repairs = False, repairs + 1
            found = (
                None
                if repairs > _REPAIRS
                else self._nearest(target, self._floors_at(command, slack), budget)
            )
            if found is None:
                slower = self._limits.drivable([value / 2 for value in target])
                plans = self._tubes.plan(estimate, slower), self._stop
                return next((it for it in plans if holds(self._lines.slack(it))), None)
            command = found
        return plan

    def recovery(self, target: Command, pace: Command) -> Command:
        """Return a command near `target` that leaves the margins, and is no faster than `pace`.

        It is scaled down until the bare body stays clear, or goes no deeper than in a stop.
        """
        command, lines = self._least_violating(target, pace), self._lines
        least = np.minimum(lines.bare_slack(self._stop).max(1), 0.0)
        for share in (1.0, 0.5, 0.25):
            scaled = self._limits.drivable([share * value for value in command])
            plan = self._tubes.plan(self._context.estimate, scaled)
            if (lines.bare_slack(plan).max(1) >= least * (1 + _SLIDING)).all():
                return scaled
        return ZERO

    def binding(self) -> list[tuple[int, complex, float]]:
        """Return the pieces that held the command back, each with its line's normal and margin."""
        slack = (self._linear.rows.dot(self._last) - self._floors).min(2)
        chosen = slack.argmax(1) + first_facets(slack.shape)
        normals, rest = self._lines.normals.take(chosen), [self._stop.stop.rest]
        bare = self._lines.take(chosen).corner_gaps(rest, np.zeros((1, 3))).min((0, 1))
        margins = bare - self._linear.stop_gaps.take(chosen)
        held = np.flatnonzero(slack.take(chosen) < _BINDING).tolist()
        if not (held or self.optimal):  # the exact certificate held it back
            held = [int(self._linear.stop_gaps.max(1).argmin())]
        return [(piece, complex(normals[piece]), float(margins[piece])) for piece in held]

    @cached_property
    def _linear(self) -> Linearisation:
        parts = self._lines, self._tubes, self._approach, self._context.estimate, self._stop
        return Linearisation(*parts, self._asked, self._weight, self._barrier.alpha)

    @cached_property
    def _floors(self) -> Array:
        """A fitted margin must be regained within the period. An assumed one is a preference."""
        period = self._stop.dynamics.period
        return self._linear.floors(1 / period if self._tubes.has_fit else self._approach.rate)

    def _is_comfortable(self) -> bool:
        """Tell whether the asked command suits the preferences, if that is plain."""
        lines, tubes, estimate, barrier = (
            self._lines,
            self._tubes,
            self._context.estimate,
            self._barrier,
        )
        if barrier.alpha:
            return False
        if barrier.approach_time or barrier.standoff or barrier.deceleration:
            return has_room(lines, tubes, self._approach, estimate, self._stop, self._asked)
        plan = tubes.plan(estimate, self._asked)
        return holds(
            lines.slack(plan._replace(stop_radii=tubes.stop_radii(estimate, plan.velocities[-1])))
        )

    def _nearest(self, target: Command, floors: Array, budget: int) -> Command | None:
        """Run Algorithm 1 and then the refinement, until `budget` solves are spent in all."""
        rows = self._linear.rows.reshape(-1, 3)
        inputs = self._limits.weighted(self._asked, self._braking, self._weight)
        conditions = AffineConditions(rows, floors, inputs, self._weighted(target), self._solver)
        start = conditions.slack(conditions.start)
        if start.max(1).min() >= 0:
            return target
        # First come the lines that suit the last command, moved a little toward the target. They
        # give way only to clearly better ones, so the robot does not dither around a piece.
        last = self._context.history.last
        change = np.subtract(conditions.start, self._weighted(last))
        probe = conditions.start - change * max(1 - _PROBE / (math.hypot(*change) + 1e-9), 0.0)
        search = Search(conditions, budget - self.solves)
        search.first_feasible(conditions.slack(probe.tolist()))
        if self._search.method == "refined":
            search.refine(start, _SWITCH if any(last) else 1.0)
        self.solves, self.optimal = self.solves + search.solves, self.optimal and search.optimal
        if search.command is None:
            self.optimal, self.failure = False, search.failure()
            return None
        return self._sent(search.command, self._asked)

    def _floors_at(self, command: Command, slack: Array) -> Array:
        """Linearise the certificate again at a command with this `slack`, with no preference."""
        count, period = slack.shape[2], self._stop.dynamics.period
        lacking = _SPARE - np.minimum(slack * _OVERSHOOT, slack / _OVERSHOOT)
        floors = np.full(self._floors.shape, -_FREE)
        reached = self._linear.rows[:, :, :count].dot(self._weighted(command))
        floors[..., :count] = reached + lacking / period
        floors[self._floors == np.inf] = np.inf
        return floors

    def _least_violating(self, target: Command, pace: Command) -> Command:
        """Return the command that comes nearest to pushing the robot out of every margin.

        Between two margins it centres: a row may give up half of its lead over the worst row, and
        half of its gap to the piece itself.
        """
        rate, weighted = self._approach.rate, self._weighted(target)
        floors, rows = self._linear.floors(rate), self._linear.rows
        slack = (rows.dot(weighted) - floors).min(2)
        chosen: Indices = slack.argmax(1) + first_facets(slack.shape)
        floors = floors.reshape(slack.size, -1)[chosen]
        rows = rows.reshape(slack.size, -1, 3)[chosen]
        touching = -rate * np.maximum(self._lines.take(chosen).bare_slack(self._stop), 0.0)
        eased = np.minimum(floors, np.maximum(floors - max(floors.max(), 0), touching[:, None]) / 2)
        inputs = self._limits.weighted(pace, self._braking, self._weight)
        soft = rows[floors > 0], floors[floors > 0]
        # A base is slow to set off, so its turn must do no harm by itself either.
        rows, eased = np.concatenate([rows, rows * (0, 0, 1)]), np.concatenate([eased, eased])
        tight = eased > rows.dot(inputs.middle) - np.abs(rows).dot(inputs.half_width)
        hard = rows[tight], eased[tight]
        return self._sent(least_violation(weighted, soft, hard, inputs, _GIVE) or ZERO, pace)

    def _weighted(self, command: Vector) -> Command:
        return command[0], command[1], command[2] * self._weight

    def _sent(self, weighted: Vector, pace: Command) -> Command:
        """Return an answer of the QP as a command that the base can follow."""
        limits, self._last = self._limits, tuple(weighted)
        command = limits.whole.clamp((weighted[0], weighted[1], weighted[2] / self._weight))
        paced = limits.paced(command, pace, self._braking)
        return limits.drivable(paced, self._context.history.next_speed)

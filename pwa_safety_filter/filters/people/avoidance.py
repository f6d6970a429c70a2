"""A step among people: choose a way past them, then give the static conditions the last word."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core import StepResult
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.search import Search
from pwa_safety_filter.estimation.plan_monitor import CertifiedPlan
from pwa_safety_filter.filters.footprint.filter import FootprintFilter
from pwa_safety_filter.filters.interface import Command, StepContext
from pwa_safety_filter.filters.people.passive_safety import ClosingLimits, PassiveSafety
from pwa_safety_filter.filters.people.soft_qp import SoftQp
from pwa_safety_filter.filters.people.velocity_obstacles import NORMALS, VelocityObstacles, sides
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO, Points, fan
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.velocity_limits import VelocityLimits, top_speeds
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.perception.tracking.kalman_tracker import TrackedObjects

_SLACK_SCALE = 0.2  # this depth in a velocity obstacle (m/s) costs as much as a change of 1 m/s
_SWITCH_SHARE, _SWITCH_COST = (
    0.6,
    0.06,
)  # other sides must cost less than this share, less this, (m/s)^2
_FADE, _FORGOTTEN = 0.3, 0.02  # s, and m/s: of the memory of a swerve
_WALL_TIME, _WALL_REACH = 1.5, 1.0  # s for which a swerve must have room, and m looked around
_ON_A_PERSON = 0.2  # m beyond a person's radius within which a sensed piece is that person
_SLIGHT = 0.02  # m/s toward a person that the static conditions may add
_CORNERS = 16  # of the polygon that stands for the top speed
_EDGES = fan(2 * _CORNERS)[1::2].dot((1, 1j))


class Outcome(NamedTuple):
    """What a step came to."""

    result: StepResult
    plan: CertifiedPlan | None
    avoidance: complex = 0j
    """What people added to the command (m/s), in the odometry's frame. It fades once they pass."""


class PeopleAvoidance:
    """Has no memory of its own: each step is given the last one's `avoidance`."""

    def __init__(
        self, config: FilterConfig, body: Footprint, dynamics: BaseDynamics, limits: VelocityLimits
    ):
        margins, standoff = np.array(config.people.margins), config.people.standoff
        self._obstacles = VelocityObstacles(body, dynamics, margins + (0.0, standoff))
        self._passive_safety = PassiveSafety(
            body, dynamics, standoff, top_speeds(config.robot).linear
        )
        self._dynamics, self._limits, self._rows = dynamics, limits, NORMALS * dynamics.gain[:2]
        self._fastest = max(top_speeds(config.robot).linear, 1e-9)
        self._budget: int = config.search.max_iterations
        self._refine = config.search.method == "refined"

    def decide(
        self,
        static_filter: FootprintFilter,
        context: StepContext,
        nominal: Command,
        tracked: TrackedObjects,
        last_avoidance: complex,
    ) -> Outcome:
        """Filter a command. The `tracked` people are in the frame of the sensors' readings."""
        assert context.sensed
        if self._limits.stands(nominal):
            return Outcome(*static_filter.decide(context, nominal))
        dynamics, limits, (vx, vy, wz) = self._dynamics, self._limits, context.history.next_velocity
        measured, odometry = context.estimate.measured, context.sensed.odometry
        if context.speed_caps:
            limits = limits.capped(context.speed_caps, ZERO)
        # Go to the body frame of the moment when the command starts to act.
        unseen, velocity = measured.age + dynamics.delay, complex(vx, vy)
        turn = wz * (unseen + dynamics.period)
        back = cmath.rect(1.0, -odometry[2] - turn)
        states = tracked.states.dot(((back, 0), (back * dynamics.delay, back)))
        states[:, 0] -= complex(odometry[0], odometry[1]) * back + velocity * unseen

        asked = command = limits.whole.clamp(nominal)
        bounds = self._obstacles.bounds(states, tracked.radii, velocity)
        room = bounds - self._rows.dot(asked[:2])
        closing_limits, solves = self._passive_safety.toward(states, tracked.radii), 0
        if np.maximum.reduce(room, 1).min() < 0 or closing_limits.allowed(asked)[:2] != asked[:2]:
            walls = self._walls(static_filter, context, turn, states[:, 0], tracked.radii, asked)
            hard = np.concatenate([self._within(limits, asked, closing_limits), walls])
            (near,) = (np.maximum.reduce(bounds, 1) < self._fastest).nonzero()
            near = near if len(near) else np.zeros(1, np.intp)
            chosen = sides(states[:, 0].take(near), room.take(near, 0))
            rows = np.empty((len(near), 3, 3))
            rows[..., :2], rows[..., 2] = (
                self._rows.take(chosen, 0),
                bounds[near[:, None], chosen],
            )
            found, solves = self._search(
                SoftQp(rows, hard, asked, _SLACK_SCALE), last_avoidance * back
            )
            command = limits.whole.clamp((found[0], found[1], asked[2]))
        command = closing_limits.allowed(command, 1e-6)
        avoidance = complex(command[0] - asked[0], command[1] - asked[1]) / back

        result, plan = static_filter.decide(context, command)
        slowed = closing_limits.allowed(result.command, _SLIGHT)
        if closing_limits.rows and slowed != result.command:  # a wall deflected it toward someone
            command = slowed
            result, plan = static_filter.decide(context, command)
        # A noisy velocity can clear the way for a step, and the side must outlast that.
        avoidance = avoidance or last_avoidance * math.exp(-dynamics.period / _FADE)
        if command != nominal:
            optimal, solves = result.optimal and command == asked, max(solves, result.iterations)
            result = result.corrected()._replace(optimal=optimal, iterations=solves)
        return Outcome(result, plan, avoidance if abs(avoidance) > _FORGOTTEN else 0j)

    def _search(self, problem: SoftQp, last: complex) -> tuple[Vector, int]:
        """Try the sides that the `last` avoidance suits first. If all fails, stop."""
        search, (ux, uy, *slacks) = Search(problem, self._budget), problem.start
        start = problem.slack(problem.start)
        search.first_feasible(
            problem.slack((ux + last.real, uy + last.imag, *slacks)) if last else start
        )
        if self._refine:
            share = 1.0
            if last and search.command:
                share = max(
                    _SWITCH_SHARE - _SWITCH_COST / (problem.cost(search.command) + 1e-9), 0.0
                )
            search.refine(start, share)
        return search.command or ZERO, search.solves

    def _within(
        self, limits: VelocityLimits, asked: Vector, closing_limits: ClosingLimits
    ) -> Array:
        """Return the rows of the limits and of passive safety."""
        (back, ahead), (right, left), _ = limits.box(asked, ZERO).box
        rows = np.array(
            [(1, 0, ahead), (-1, 0, -back), (0, 1, left), (0, -1, -right), *closing_limits.rows]
        )
        if (top := limits.top_speed(asked)) == math.inf:
            return rows
        ring = np.full((_CORNERS, 3), top * math.cos(math.pi / _CORNERS))
        edges = _EDGES * cmath.rect(1.0, math.atan2(asked[1], asked[0]))
        ring[:, :2] = edges.view(float).reshape(-1, 2)
        return np.concatenate([rows, ring])

    def _walls(
        self,
        static_filter: FootprintFilter,
        context: StepContext,
        turn: float,
        people: Points,
        radii: Array,
        asked: Vector,
    ) -> Array:
        """Return rows that keep a swerve from a side with no room. What was asked meets them."""
        pose = context.estimate.measured.pose
        walls = static_filter.broad_phase.walls(
            pose, _WALL_REACH, context.sensed, context.uncertainty
        )
        if walls is None:
            return np.empty((0, 3))
        (normals, gaps, sensed), back = walls, cmath.rect(1.0, -pose[2] - turn)
        rows = np.empty((len(gaps), 3))
        rows[:, :2] = (normals * -back).view(float).reshape(-1, 2) * self._dynamics.gain[:2]
        room = np.maximum(gaps - static_filter.resting_margin, 0.0) / _WALL_TIME
        rows[:, 2] = np.maximum(room, rows[:, :2].dot(asked[:2]))
        if sensed is None:
            return rows
        apart = np.abs(((sensed - complex(pose[0], pose[1])) * back)[:, None] - people) - radii
        return rows[~(apart.min(1) < _ON_A_PERSON)]

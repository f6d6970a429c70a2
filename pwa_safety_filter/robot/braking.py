"""The preference: a command leaves the robot room to stop, so that later steps can be certified.

A stop would bring the robot to rest at a pose s. A command u moves s at a rate that is close to
linear in u, and zero leaves it where it is. Each piece needs an alternative whose room r at s obeys

    dr/dt >= -rate (r - toll(u)).

The toll is the margin that the speed and the turn of u will add, so a gap sets a speed. For a base
that brakes at a, room r for the stop is a distance of r + v^2 / 2a: this is a braking curve.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.assignments import best_facets
from pwa_safety_filter.core.barrier import TALLEST, min_max
from pwa_safety_filter.core.conditions import AffineConditions
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.recovery import least_violation
from pwa_safety_filter.core.search import Search
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.forecast import Forecast
from pwa_safety_filter.robot.hull import Hull
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.surroundings import Nearby

CREEP_SPEED = 0.15
"""The margin always covers this speed (m/s), which is therefore free of toll."""

_GIVE = 3.0  # the weight of a push that cannot be made in full, against a change of command


class Style(NamedTuple):
    """How a robot brakes, whatever the step."""

    rate: float  # 1/s
    deceleration: float  # m/s^2; 0 for a straight curve
    alpha: float
    slack: float  # m of room within which the robot neither approaches nor backs off
    grazes: bool  # whether it may pass close by at speed, because the toll then slows it
    tolls: tuple[float, float]  # m for each m/s and each rad/s of command
    weights: Vector  # of each axis, in the distance between commands
    refine: bool

    @classmethod
    def for_settings(cls, settings: Settings, drive: Drive, tolls: tuple[float, float]) -> Style:
        """Build the configured one."""
        time = settings["barrier.approach_time"]
        share = -math.expm1(-drive.period / time) if time else 1.0
        # Under a limit on the acceleration, s moves up to twice as fast as the command.
        share = min(share, 0.5 if min(drive.acceleration) < math.inf else 1.0)
        return cls(
            share / drive.period,
            settings["barrier.deceleration"] or 0.0,
            settings["barrier.alpha"],
            settings["barrier.standoff"] / 2,
            any(tolls) or not time,
            tolls,
            (1.0, 1.0, settings["search.turn_weight"]),
            settings["search.method"] == "refined",
        )

    def room_for(self, speed: float) -> float:
        """Return the room beyond the margin that allows a closing speed."""
        curved = speed * speed / (2 * self.deceleration) if self.deceleration else 0.0
        return self.slack + speed / self.rate + curved


class _Tolled(AffineConditions):
    """Every floor is raised by max(0, toll . u - free), which makes two half-spaces of each row."""

    toll: Vector
    free: float

    def slack(self, command: Vector) -> Array:
        due = sum(map(mul, self.toll, command)) - self.free
        return super().slack(command) - due if due > 0 else super().slack(command)

    def half_spaces(self, facets: Indices | Sequence[int]) -> tuple[Array, Array]:
        rows, floors = super().half_spaces(facets)
        both, lowered = rows.repeat(2, 0), floors.repeat(2)
        both[1::2] -= self.toll
        lowered[1::2] -= self.free
        return both, lowered

    def slack_range(self) -> tuple[Array, Array]:
        lowest, highest = super().slack_range()
        most = np.dot(self.toll, self.inputs.middle) + np.abs(self.toll).dot(self.inputs.half_width)
        return lowest - max(most - self.free, 0.0), highest


class Braking:
    """One step's conditions, for a stop that ends at the pose `rest`.

    `values` (P, J) is each alternative's gap beyond the margin there, or minus infinity if it is
    barred. `margin` is the least of the margins.
    """

    def __init__(
        self,
        style: Style,
        drive: Drive,
        start: Forecast,
        rest: Vector,
        near: Nearby,
        hull: Hull,
        values: Array,
        margin: float,
    ):
        self._style, self._gain, self._margin = style, drive.gain, margin
        self.values = values
        self._rows, excess = near.rows(
            hull,
            rest,
            _pivot(drive, start, rest),
            cmath.rect(1.0, (start.pose[2] + rest[2]) / 2),
            [gain / weight for gain, weight in zip(drive.gain, style.weights, strict=True)],
        )
        self._gaps = gaps = excess + values[..., None]
        # Less than the slack is no room, and only a gap below zero calls for a push.
        speeds = np.maximum(gaps - style.slack, 0.0)
        if style.deceleration:
            knee = style.deceleration / style.rate
            speeds = np.sqrt(speeds * (2 * style.deceleration) + knee * knee) - knee
        else:
            speeds *= style.rate
        self.floors = np.minimum(gaps, 0.0) * -style.rate - speeds
        if style.alpha or not style.grazes:
            nearest = min(min_max(self.values), TALLEST)
            kept = style.alpha * max(nearest + margin, 0.0) if style.alpha else -math.inf
            if not style.grazes and nearest > style.slack:
                share = 1 - style.rate * drive.period
                kept = max(kept, style.slack + share * (nearest - style.slack))
            self.floors = np.maximum(self.floors, (kept - gaps) / drive.period)
        self.solves, self.optimal = 0, True
        self.conditions: AffineConditions | None = None

    def command(
        self, asked: Vector, inputs: InputSet, solver: QpSolver, budget: int
    ) -> tuple[float, ...]:
        """Return the command nearest to `asked` that meets the conditions, or nearly does."""
        weights = self._style.weights
        target = list(map(mul, asked, weights))
        box = inputs
        if weights[2] != 1:
            low, high = inputs.box[2]
            box = inputs.with_box([*inputs.box[:2], (low * weights[2], high * weights[2])])
        self.conditions = conditions = self._conditions(self.floors, asked, target, box, solver)
        slack = conditions.slack(conditions.start)
        if min_max(slack) >= 0:
            return inputs.clamp(asked)
        search = Search(conditions, budget - self.solves)
        if self._style.refine:
            # Of the alternatives with room, the one that best suits the command is tried first.
            search.first_feasible(np.where(self.values >= 0, slack, self.values - 1e3))
            search.refine(slack)
        else:
            search.first_feasible(self.values)
        self.solves += search.solves
        self.optimal &= search.optimal and search.command is not None
        found = search.command or self._compromise(conditions, asked, solver)
        return inputs.clamp((found[0], found[1], found[2] / weights[2]))

    def slack(self, command: Vector) -> Array | None:
        """Return by how much each alternative (P, J) holds, if a command was sought."""
        if self.conditions is None:
            return None
        return self.conditions.slack(list(map(mul, command, self._style.weights)))

    def _conditions(
        self, floors: Array, asked: Vector, target: Vector, box: InputSet, solver: QpSolver
    ) -> AffineConditions:
        style, gain = self._style, self._gain
        if not any(style.tolls):
            return AffineConditions(self._rows, floors, box, target, solver)
        # The toll is taken along what was asked: a small swerve adds little to the speed.
        conditions = _Tolled(self._rows, floors, box, target, solver)
        speed, turn = (toll * style.rate for toll in style.tolls)
        along = speed / max(math.hypot(asked[0], asked[1]), CREEP_SPEED)
        around = turn * gain[2] * asked[2] / max(abs(asked[2]), 0.5) / style.weights[2]
        conditions.toll = along * gain[0] * asked[0], along * gain[1] * asked[1], around
        conditions.free = speed * CREEP_SPEED
        return conditions

    def _compromise(self, conditions: AffineConditions, asked: Vector, solver: QpSolver) -> Vector:
        """Push as far as can be, where not all pushes can be made.

        Between two margins the robot centres: a row may give up half of its lead over the worst,
        and half of its gap to the piece itself.
        """
        facets, box = best_facets(conditions, self.values), conditions.inputs
        rows, floors = AffineConditions.half_spaces(conditions, facets)
        pushed = np.isfinite(floors) & (floors > 0)
        worst = floors[pushed].max(initial=0.0)
        touching = -self._style.rate * np.maximum(self._gaps + self._margin, 0.0)
        levelled = np.minimum(self.floors, np.maximum(self.floors - worst, touching) / 2)
        eased = self._conditions(levelled, asked, conditions.nominal, box, solver)
        keep, least = eased.half_spaces(facets)
        binding = least > -np.abs(keep).dot(np.abs(box.middle) + box.half_width)
        binding &= np.isfinite(least)
        soft, hard = (rows[pushed], floors[pushed]), (keep[binding], least[binding])
        return least_violation(conditions.start, soft, hard, box, _GIVE) or box.rest


def _pivot(drive: Drive, start: Forecast, rest: Vector) -> complex:
    """Return the point about which more yaw turns the stop: later, the slower the yaw follows."""
    here = complex(start.pose[0], start.pose[1])
    way = complex(rest[0], rest[1]) - here
    coasting = abs(way) / (math.hypot(start.velocity[0], start.velocity[1]) + 1e-9)
    return here + way * drive.lag[2] / (drive.lag[2] + coasting + 1e-9)

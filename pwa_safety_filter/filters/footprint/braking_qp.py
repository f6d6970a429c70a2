"""The preference: a command leaves the robot room to stop, so that later steps can be certified.

A stop would bring the robot to rest at a pose s. A command u moves s at a rate that is close to
linear in u, and zero leaves it where it is. Along one alternative of each piece, the gap r beyond
the margin at s must obey

    dr/dt >= rate speed_margin(u) - closing_speed(r).

The speed margin is what the speed and the turn of u will add, so a narrow gap sets a low speed.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.qp import Conflict, QpSolver, SolverFailedError
from pwa_safety_filter.core.recovery import least_violation
from pwa_safety_filter.filters.footprint.braking_profile import CREEP_SPEED
from pwa_safety_filter.filters.footprint.broad_phase import Scene
from pwa_safety_filter.filters.footprint.error_tube import ErrorTube
from pwa_safety_filter.filters.footprint.margins import Margins
from pwa_safety_filter.filters.separating_axes import Motion

_NEARLY_BEST = 0.02  # m; within a margin, alternatives this close to the best one still count
_GIVE = 3.0  # the weight of a push that cannot be made in full, against a change of command
_BINDING = 0.02  # m/s of slack


class BrakingQp:
    """One step's conditions, with the margin of the `braking_tube`.

    Commands are measured with the yaw rate times `weight`. For each piece, `choices` is its
    alternative; `normals` and `steered` that one's normal, in the map and in the body frame; and
    `gaps` and `stop_gaps` the gap along it, now and at the stop but for its turn.
    """

    def __init__(
        self,
        margin_model: Margins,
        scene: Scene,
        braking_tube: ErrorTube,
        asked: Vector,
        weight: float,
    ):
        self._margin_model, self._scene, self._braking_tube, self._weight = (
            margin_model,
            scene,
            braking_tube,
            weight,
        )
        pose, path, near, gaps, best = scene
        profile, gain, rest = margin_model.profile, margin_model.dynamics.gain, path[-1]
        self._steer = steer = cmath.rect(1.0, (path[0][2] + rest[2]) / 2)
        self._shift = shift = complex(rest[0] - pose[0], rest[1] - pose[1])
        self._margin = margin = braking_tube.reach + margin_model.extra
        # As in the paper's swept rule, an alternative counts if the robot is outside it and its
        # margin. Of those, each piece gets the one that leaves the most room for the command.
        travel = complex(gain[0] * asked[0], gain[1] * asked[1])
        lead = shift + travel * steer * profile.room_for(abs(travel)) / (abs(travel) + 1e-3)
        outwards, first = near.outwards(margin_model.polygon, pose), int(best.argmin())
        nearest, away = best.item(first), outwards.item(gaps[:, first].argmax(), first)
        # What heads into the nearest piece will be taken off, and must not decide for the others.
        blocked = max(-(lead * away.conjugate()).real - max(nearest - margin, 0.0), 0.0)
        suited = gaps + (outwards * (lead + away * blocked).conjugate()).real
        if blocked:
            suited[:, first] = gaps[:, first] + (outwards[:, first] * lead.conjugate()).real
        least = max(min(margin, nearest - _NEARLY_BEST), profile.kept * min(nearest, TALLEST))
        suited[gaps < np.minimum(best - _NEARLY_BEST, least)] = -np.inf
        self.choices: Indices = suited.argmax(0)
        places = self.choices * len(best) + np.arange(len(best))
        self.normals, self.gaps = outwards.take(places), gaps.take(places)
        self.steered = self.normals * steer.conjugate()
        self.stop_gaps: Array = self.gaps + (self.normals * shift.conjugate()).real
        self._rows: tuple[Array, Array, Array] | None = None
        self.solves, self.optimal = 0, True

    def command(
        self, asked: Vector, limits: Callable[[], InputSet], solver: QpSolver | None
    ) -> tuple[float, ...]:
        """Return the command nearest to `asked` that meets the conditions, or nearly does.

        With no `solver`, the budget of solves is spent.
        """
        weight = self._weight
        target = asked[0], asked[1], asked[2] * weight
        speed_margin, free, due = self._speed_margin(target)
        if self._rows is None and self._has_room(asked, due):
            return tuple(asked)  # as most steps do
        rows, floors, _ = self._linearised()
        slack = rows.dot(target) - floors
        if slack.item(slack.argmin()) >= due:
            return tuple(asked)

        ahead, aside, (least, most) = limits().box
        box = InputSet.of_box([ahead, aside, (least * weight, most * weight)])
        every = np.concatenate([rows, rows - speed_margin]) if free else rows

        def with_speed_margin(floors: Array) -> Array:
            return np.concatenate([floors, floors - free]) if free else floors

        found: Vector | Conflict = Conflict([])
        if solver:
            self.solves += 1
            with suppress(SolverFailedError):
                found = solver.project(target, every, with_speed_margin(floors), box)
        if isinstance(found, Conflict):
            self.optimal, pushed, eased = False, floors > 0, with_speed_margin(self._levelled())
            tight = eased > every.dot(box.middle) - np.abs(every).dot(box.half_width)
            soft, hard = (rows[pushed], floors[pushed]), (every[tight], eased[tight])
            found = least_violation(target, soft, hard, box, _GIVE) or box.rest
        return found[0], found[1], min(max(found[2] / weight, least), most)

    def binding(self, command: Vector) -> list[tuple[int, float]]:
        """Return the pieces that held a command back, each with its margin."""
        if self._rows is None:
            return []
        (rows, floors, gaps), count = self._rows, len(self.gaps)
        weighted = command[0], command[1], command[2] * self._weight
        slack = (rows.dot(weighted) - floors).reshape(-1, count).min(0) - self._speed_margin(
            weighted
        )[2]
        margins = self.stop_gaps - gaps.reshape(-1, count).min(0) - self._margin_model.profile.slack
        return [(int(i), max(float(margins[i]), 0.0)) for i in np.flatnonzero(slack < _BINDING)]

    def _has_room(self, asked: Vector, due: float) -> bool:
        """Tell whether there is room for a command, whatever its turn adds."""
        margin_model, scene = self._margin_model, self._scene
        profile, gain, arm = (
            margin_model.profile,
            margin_model.dynamics.gain,
            margin_model.polygon.arm,
        )
        margin = self._margin + arm * abs(scene.path[-1][2] - scene.pose[2])
        swing = abs(gain[2] * asked[2]) * (arm + abs(self._shift))
        closing = (self.steered * complex(-gain[0] * asked[0], gain[1] * asked[1])).real
        needed = profile.room_for(np.maximum(closing + (due + swing), 0.0)) - self.stop_gaps
        return not profile.alpha and needed.item(needed.argmax()) <= -margin

    def _speed_margin(self, target: Vector) -> tuple[Vector, float, float]:
        """Return (t, free, due): a command u raises every floor by t . u - free, or by nothing.

        It is taken along `target`, since a small swerve adds little to the speed. `due` is its own.
        """
        profile, gain, turn = (
            self._margin_model.profile,
            self._margin_model.dynamics.gain,
            target[2] / self._weight,
        )
        speed = profile.margin_per_speed(gain[2] * turn) * profile.rate
        along = speed / max(math.hypot(target[0], target[1]), CREEP_SPEED)
        around = (
            profile.margin_rates[1]
            * profile.rate
            * gain[2]
            * turn
            / max(abs(turn), 0.5)
            / self._weight
        )
        ahead, aside = along * gain[0] * target[0], along * gain[1] * target[1]
        free = max(speed * CREEP_SPEED, abs(around) * 1e-3)
        due = ahead * target[0] + aside * target[1] + around * target[2] - free
        return (ahead, aside, around), free, max(due, 0.0)

    def _linearised(self) -> tuple[Array, Array, Array]:
        """Return rows, floors and gaps beyond the margin: one for each vertex and piece."""
        if self._rows is None:
            margin_model, braking_tube, (pose, path, near, _, _) = (
                self._margin_model,
                self._braking_tube,
                self._scene,
            )
            profile, polygon, (gx, gy, gw) = (
                margin_model.profile,
                margin_model.polygon,
                margin_model.dynamics.gain,
            )
            motion = Motion(self.steered, self._pivot(), (gx, gy, gw / self._weight))
            rows, excess, levers = near.rows(
                polygon, pose, self.normals, motion, path[-1][2] - pose[2]
            )
            margins = braking_tube.margins_along(
                self.steered if braking_tube.in_body else self.normals, levers
            )
            gaps = (
                excess - margins * polygon.spike + (self.stop_gaps - margin_model.extra)
            ).ravel()
            speeds = profile.closing_speeds(gaps)
            if profile.alpha:  # a step keeps that share of the stop's clearance
                kept = profile.alpha * min(max(self.stop_gaps.min(), 0.0), TALLEST)
                speeds = np.minimum(speeds, (gaps - kept) / margin_model.dynamics.period)
            self._rows = rows.reshape(-1, 3), -speeds, gaps
        return self._rows

    def _pivot(self) -> complex:
        """Return the point about which more yaw turns the stop, moved back as the stop is.

        It lies the later on the way, the slower the yaw follows.
        """
        (x, y, _), (vx, vy, _), _ = self._braking_tube.start
        rest, lag = self._scene.path[-1], self._margin_model.dynamics.lag[2]
        way = complex(rest[0] - x, rest[1] - y)
        coasting = abs(way) / (math.hypot(vx, vy) + 1e-9)
        return complex(x, y) + way * lag / (lag + coasting + 1e-9) - self._shift

    def _levelled(self) -> Array:
        """Return floors that zero meets, for when not all pushes can be made.

        Between two margins the robot centres: a row may give up half of its lead over the worst,
        and half of its gap to the piece itself.
        """
        floors = self._linearised()[1].reshape(-1, len(self.gaps))
        touching = -self._margin_model.profile.rate * np.maximum(self.stop_gaps, 0.0)
        eased: Array = np.minimum(floors, np.maximum(floors - max(floors.max(), 0.0), touching) / 2)
        return eased.ravel()

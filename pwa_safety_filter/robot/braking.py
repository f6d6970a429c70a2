"""The preference: a command leaves the robot room to stop, so that later steps can be certified.

A stop would bring the robot to rest at a pose s. A command u moves s at a rate that is close to
linear in u, and zero leaves it where it is. Along one alternative of each piece, the gap r beyond
the margin at s must obey

    dr/dt >= rate toll(u) - closing_speed(r).

The toll is the margin that the speed and the turn of u will add, so a narrow gap sets a low speed.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.qp import Conflict, QpSolver, SolverFailedError
from pwa_safety_filter.core.recovery import least_violation
from pwa_safety_filter.robot.curve import CREEP_SPEED, Curve
from pwa_safety_filter.robot.hull import Hull
from pwa_safety_filter.robot.surroundings import Motion, Nearby
from pwa_safety_filter.robot.tube import Tube

_NEARLY_BEST = 0.02  # m; within a margin, alternatives this close to the best one still count
_GIVE = 3.0  # the weight of a push that cannot be made in full, against a change of command


class Scene(NamedTuple):
    """The pieces `near` a robot at `pose`, which a stop would take to `rest`.

    `gaps` (J, P) are from the body at `pose`, and minus infinity for a barred alternative. `best`
    (P,) is each piece's largest.
    """

    pose: Vector
    rest: Vector
    near: Nearby
    gaps: Array
    best: Array


class Braking:
    """One step's conditions. The margin is that of the `wary` tube, and `extra` metres more."""

    def __init__(
        self, curve: Curve, hull: Hull, scene: Scene, wary: Tube, extra: float, asked: Vector
    ):
        self._curve, self._hull, self._scene, self._wary, self._extra = (
            curve,
            hull,
            scene,
            wary,
            extra,
        )
        pose, rest, near, gaps, best = scene
        gain = wary.drive.gain
        self._steer = steer = cmath.rect(1.0, (wary.start.pose[2] + rest[2]) / 2)
        self._shift = complex(rest[0] - pose[0], rest[1] - pose[1])
        self._margin = margin = wary.reach(hull) + extra
        # As in the paper's swept rule, an alternative counts if the robot is outside it and its
        # margin. Of those, each piece gets the one that leaves the most room for the command.
        travel = complex(gain[0] * asked[0], gain[1] * asked[1])
        lead = self._shift + travel * steer * curve.room_for(abs(travel)) / (abs(travel) + 1e-3)
        outwards, first = near.outwards(hull, pose), int(best.argmin())
        nearest, away = best.item(first), outwards.item(gaps[:, first].argmax(), first)
        # What heads into the nearest piece will be taken off, and must not decide for the others.
        blocked = -(lead * away.conjugate()).real - max(nearest - margin, 0.0)
        leads = np.full(len(best), lead + away * max(blocked, 0.0))
        leads[first] -= away * max(blocked, 0.0)
        suited = gaps + (outwards * leads.conj()).real
        least = max(min(margin, nearest - _NEARLY_BEST), curve.kept * min(nearest, TALLEST))
        suited[gaps < np.minimum(best - _NEARLY_BEST, least)] = -np.inf
        self.choices: Indices = suited.argmax(0)
        places = self.choices * len(best) + np.arange(len(best))
        self.normals, self.gaps = outwards.take(places), gaps.take(places)
        self.steered = self.normals * steer.conjugate()
        """The chosen normals (P,) in the body frame."""
        self.stop_gaps: Array = self.gaps + (self.normals * self._shift.conjugate()).real
        """The gaps along them at the stop, but for its turn."""
        self._rows: tuple[Array, Array, Array] | None = None
        self.solves, self.optimal = 0, True

    def command(
        self, asked: Vector, limits: Callable[[], InputSet], weight: float, solver: QpSolver | None
    ) -> tuple[float, ...]:
        """Return the command nearest to `asked` that meets the conditions, or nearly does.

        `weight` is that of the yaw rate. With no `solver`, the budget of solves is spent.
        """
        curve, gain = self._curve, self._wary.drive.gain
        toll, free = self._toll(asked)
        due = max(toll[0] * asked[0] + toll[1] * asked[1] + toll[2] * asked[2] - free, 0.0)
        if self._rows is None and not curve.alpha:
            # Most steps end here: there is room for the command, whatever its turn adds.
            turned = self._hull.arm * abs(self._scene.rest[2] - self._scene.pose[2])
            swing = abs(gain[2] * asked[2]) * (self._hull.arm + abs(self._shift))
            travel = complex(gain[0] * asked[0], -gain[1] * asked[1])
            allowed = curve.closing_speeds(self.stop_gaps - (self._margin + turned))
            if min((allowed + (self.steered * travel).real).tolist()) >= due + swing:
                return tuple(asked)
        rows, floors, _ = self._linearised()
        slack = rows.dot(asked) - floors
        if slack.item(slack.argmin()) >= due:
            return tuple(asked)

        box = whole = limits()
        units = 1.0, 1.0, 1 / weight
        if weight != 1:
            box = box.with_box([*box.box[:2], (box.box[2][0] * weight, box.box[2][1] * weight)])
        target = asked[0], asked[1], asked[2] * weight

        def tolled(floors: Array) -> tuple[Array, Array]:
            if not free:
                return rows * units, floors
            return np.concatenate([rows, rows - toll]) * units, np.concatenate(
                [floors, floors - free]
            )

        found: Vector | Conflict = Conflict([])
        if solver:
            self.solves += 1
            with suppress(SolverFailedError):
                found = solver.project(target, *tolled(floors), box)
        if isinstance(found, Conflict):
            self.optimal = False
            keep, least = tolled(self._levelled())
            tight = least > keep.dot(box.middle) - np.abs(keep).dot(box.half_width)
            pushes = rows[floors > 0] * units, floors[floors > 0]
            found = (
                least_violation(target, pushes, (keep[tight], least[tight]), box, _GIVE) or box.rest
            )
        return whole.clamp((found[0], found[1], found[2] / weight))

    def binding(self, command: Vector) -> list[tuple[int, float]]:
        """Return the pieces that held a command back, each with its margin."""
        if self._rows is None:
            return []
        (rows, floors, gaps), (toll, free) = self._rows, self._toll(command)
        slack = (rows.dot(command) - floors).reshape(len(self.gaps), -1).min(1)
        margins = self.stop_gaps - gaps.reshape(len(slack), -1).min(1) - self._curve.slack
        due = max(np.dot(toll, command) - free, 0.0)
        return [(int(i), max(float(margins[i]), 0.0)) for i in np.flatnonzero(slack < due + 0.02)]

    def _toll(self, asked: Vector) -> tuple[Vector, float]:
        """Return (t, free): a command u raises every floor by t . u - free, if that is positive.

        It is taken along what was asked, since a small swerve adds little to the speed.
        """
        curve, gain = self._curve, self._wary.drive.gain
        speed, turn = curve.speed_toll(gain[2] * asked[2]) * curve.rate, curve.tolls[1] * curve.rate
        along = speed / max(math.hypot(asked[0], asked[1]), CREEP_SPEED)
        around = turn * asked[2] / max(abs(asked[2]), 0.5)
        toll = along * gain[0] * asked[0], along * gain[1] * asked[1], around * gain[2]
        return toll, (speed + turn * 1e-3) * CREEP_SPEED

    def _linearised(self) -> tuple[Array, Array, Array]:
        """Return rows, floors and gaps beyond the margin: one for each piece and vertex."""
        if self._rows is None:
            curve, hull, wary, (pose, rest, near, _, _) = (
                self._curve,
                self._hull,
                self._wary,
                self._scene,
            )
            motion = Motion(self._steer, _pivot(wary, rest) - self._shift, wary.drive.gain)
            rows, excess, levers = near.rows(
                hull, pose, self.normals[None], motion, rest[2] - pose[2]
            )
            margins = wary.margins_along(
                self.steered if wary.in_body else self.normals, levers[:, 0]
            )
            gaps = (excess[:, 0] - margins * hull.spike + (self.stop_gaps - self._extra)).T.ravel()
            speeds = curve.closing_speeds(gaps)
            if curve.alpha:  # a step keeps that share of the stop's clearance
                kept = curve.alpha * min(max(self.stop_gaps.min(), 0.0), TALLEST)
                speeds = np.minimum(speeds, (gaps - kept) / wary.drive.period)
            self._rows = rows, -speeds, gaps
        return self._rows

    def _levelled(self) -> Array:
        """Return floors that zero meets, for when not all pushes can be made.

        Between two margins the robot centres: a row may give up half of its lead over the worst,
        and half of its gap to the piece itself.
        """
        _, floors, gaps = self._linearised()
        bare = np.maximum(self.stop_gaps, 0.0).repeat(len(gaps) // len(self.gaps))
        levelled = np.maximum(floors - max(floors.max(), 0.0), -self._curve.rate * bare) / 2
        eased: Array = np.minimum(floors, levelled)
        return eased


def _pivot(tube: Tube, rest: Vector) -> complex:
    """Return the point about which more yaw turns the stop: later, the slower the yaw follows."""
    pose, velocity, lag = tube.start.pose, tube.start.velocity, tube.drive.lag[2]
    way = complex(rest[0] - pose[0], rest[1] - pose[1])
    coasting = abs(way) / (math.hypot(velocity[0], velocity[1]) + 1e-9)
    return complex(pose[0], pose[1]) + way * lag / (lag + coasting + 1e-9)

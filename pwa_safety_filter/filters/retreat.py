"""Leads a robot that is blind or blocked slowly back the way it came."""

from __future__ import annotations

import cmath
import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.filters.interface import Command
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.velocity_limits import VelocityLimits
from pwa_safety_filter.perception.local_map.view import Discs

LONGEST = 5.0
"""So much of the way is remembered, m."""
_SPACING = 0.08  # m between two poses of the trail, so that a gait's sway adds none
_AHEAD = 0.2  # m along the trail to the pose that is steered for
_STRAYED = 0.3  # m from the trail at which the robot has left it
_AGREEMENT = 0.5  # the cosine between the nominal command and the way back must be over this
CLEAR = 0.03  # m that the way back must keep from what has been seen there since


@dataclass
class RetreatState:
    """The way that the robot came, in the odometry's frame, with the newest pose last."""

    trail: deque[Vector] = field(default_factory=lambda: deque(maxlen=round(LONGEST / _SPACING)))
    held_for: float = 0.0
    """For how long the filter has let little of a command back along the trail through, s."""


class Retreat:
    """`speed` (m/s) is the most for any part of the body."""

    def __init__(
        self, speed: float, body: Footprint, dynamics: BaseDynamics, limits: VelocityLimits
    ):
        self._speed, self._body, self._gain, self._limits = speed, body, dynamics.gain, limits

    def follow(self, state: RetreatState, pose: Vector) -> None:
        """Extend the trail, or shorten it if the robot has gone back along it."""
        trail, travel = state.trail, self._body.travel
        while (
            len(trail) > 1
            and travel(pose, trail[-2]) < min(travel(trail[-1], trail[-2]), _STRAYED) - _SPACING / 4
        ):
            trail.pop()
        if trail and travel(pose, trail[-1]) > 3 * _STRAYED:  # the odometry has jumped
            trail.clear()
        if not trail or (
            travel(pose, trail[-1]) >= _SPACING and not self._is_returning(trail, pose)
        ):
            trail.append(pose)

    def target(self, state: RetreatState, pose: Vector) -> Vector | None:
        """Return the pose of the trail to steer for; None at its start."""
        earlier = (it for it in reversed(state.trail) if self._body.travel(pose, it) >= _AHEAD)
        first = state.trail[0] if state.trail else pose
        return next(earlier, first if self._body.travel(pose, first) > _SPACING else None)

    def command(self, pose: Vector, target: Vector, nominal: Vector) -> Command | None:
        """Return the command toward a target, if the nominal one asks for about that."""
        arm, turn = self._body.arm, math.remainder(target[2] - pose[2], math.tau)
        shift = complex(target[0] - pose[0], target[1] - pose[1]) * cmath.rect(1.0, -pose[2])
        way = np.array([shift.real, shift.imag, turn * arm])
        asked = np.multiply(nominal, self._gain) * (1, 1, arm)
        length, wish = np.linalg.norm(way), np.linalg.norm(asked)
        if not way.dot(asked) > _AGREEMENT * length * wish:
            return None
        rate = min(self._speed, float(wish)) / self._body.travel(pose, target)
        twist = np.array([shift.real, shift.imag, turn]) * rate
        return self._limits.steady((twist / self._gain).tolist(), 0.0)

    def is_clear(self, pose: Vector, target: Vector, discs: Discs) -> bool:
        """Tell whether the bare body meets no new disc on its way to a target."""
        points = np.array([discs.centres.real, discs.centres.imag])
        now, then = (self._body.gaps(points, BodyPose(*it)) for it in (pose, target))
        return not ((then < CLEAR) & (then < now - CLEAR)).any()

    def _is_returning(self, trail: deque[Vector], pose: Vector) -> bool:
        travel = self._body.travel
        return len(trail) > 1 and travel(pose, trail[-2]) <= travel(trail[-1], trail[-2])

"""The promise to people: the robot has stopped moving toward someone before they can touch.

A person closes at w, and the robot at c. A stop bites after t and then slows the robot by a. Until
it stands, the two cover (w + c) t + w c / a + c^2 / (2 a), which must not exceed their gap g. So

    c <= sqrt((a t)^2 + w^2 + 2 a g) - a t - w,

or zero if that is negative. A stop always meets this, whatever the crowd does.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.filters.people.velocity_obstacles import NORMALS, supports_of
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.model.base_dynamics import BaseDynamics

_BRAKING = 0.8  # the share of the base's acceleration that is counted on
_HARDEST = 5.0  # m/s^2, for a base with no limit
_CLOSE = 0.5  # m; within this gap, the body's nearest side counts as well as its centre


class ClosingLimits(NamedTuple):
    """Each of `rows` is (a, b, c), for a ux + b uy <= c. `turns` bounds the yaw rate."""

    rows: list[tuple[float, float, float]]
    turns: tuple[float, float]

    def allowed(self, command: Vector, slack: float = 0.0) -> tuple[float, ...]:
        """Return a command slowed until it meets the rows, unless it is within `slack` (m/s)."""
        ux, uy, turn = command
        share, (least, most) = 1.0, self.turns
        for a, b, limit in self.rows:
            if (closing := a * ux + b * uy) > limit + slack:
                share = min(share, limit / closing)
        if not least - slack <= turn <= most + slack:
            turn = min(max(turn, least), most)
        return ux * share, uy * share, turn


class PassiveSafety:
    """`standoff` (m) is taken off every gap. `speed` is the robot's top speed."""

    def __init__(self, body: Footprint, dynamics: BaseDynamics, standoff: float, speed: float):
        self._gain, self._standoff, self._speed = dynamics.gain, standoff, speed
        self._braking = min(_BRAKING * dynamics.deceleration, _HARDEST)
        self._time = dynamics.period + max(dynamics.lag[:2])
        self._arm, self._turns, self._supports = (
            body.circumscribed_radius,
            body.turns,
            supports_of(body),
        )
        # By how much a turn to the left pushes the body out along each normal.
        x, y = body.vertices[NORMALS.dot(body.vertices.T).argmax(1)].T
        levers = (x * NORMALS[:, 1] - y * NORMALS[:, 0]) * dynamics.gain[2]
        self._sides = list(zip(self._supports.tolist(), levers.tolist(), strict=True))

    def toward(self, states: Points, radii: Array) -> ClosingLimits:
        """Return the limits among people with these `states` (P, 2), in the body frame."""
        rows, least, most = [], -math.inf, math.inf
        (gx, gy, _), speed, time = self._gain, self._speed, self._time
        distances = np.abs(states[:, 0]) + 1e-9
        coming = np.maximum((states[:, 1] * states[:, 0].conj()).real / -distances, 0.0)
        own = self._arm + self._standoff + speed * (time + speed / (2 * self._braking))
        (near,) = (distances - radii - coming * (time + speed / self._braking) < own).nonzero()
        for (place, pace), radius in zip(states[near].tolist(), radii[near].tolist(), strict=True):
            distance, bearing = cmath.polar(place)
            support, lever = self._sides[round(bearing * len(NORMALS) / math.tau) % len(NORMALS)]
            ways = [(cmath.rect(1.0, bearing), distance - radius - support)]
            if self._turns and ways[0][1] < _CLOSE:
                gaps = NORMALS.dot((place.real, place.imag)) - self._supports
                side = gaps.argmax()
                ways.append((complex(*NORMALS[side].tolist()), gaps.item(side) - radius))
            for way, gap in ways:
                limit = self.closing_speed(gap, -(pace / way).real)
                if limit < speed:
                    rows.append((gx * way.real, gy * way.imag, limit))
            if lever > 1e-9:
                most = min(most, limit / lever)
            elif lever < -1e-9:
                least = max(least, limit / lever)
        return ClosingLimits(rows, (least, most))

    def closing_speed(self, gap: float, coming: float) -> float:
        """Return how fast the robot may close on someone who is `coming` at that speed."""
        knee, coming = self._braking * self._time, max(coming, 0.0)
        room = 2 * self._braking * max(gap - self._standoff, 0.0)
        return max(math.sqrt(knee * knee + coming * coming + room) - knee - coming, 0.0)

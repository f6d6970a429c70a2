"""Follows things that walk, from positions with no identities: a Kalman filter for each.

Positions and velocities are complex numbers, x + iy, in the odometry's frame.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from pwa_safety_filter.core.arrays import Array, Indices, Mask

Points = NDArray[Any]  # complex

COAST = 0.6
"""A track that the readings no longer hold is carried on for this long, s."""

FASTEST = 4.0
"""No track is predicted to move faster, m/s."""

_WANDER = 0.1  # m^2/s^3: the spectral density of a walker's acceleration
_FIRST_SPEED = 1.2  # m/s: the standard deviation of a velocity that is not known yet
_GIVEN_SPEED = 0.1  # m/s: that of a velocity that came with the reading
_GATE, _LEAST_GATE = 3.5, 0.3  # standard deviations, and metres more


class Walkers(NamedTuple):
    """Tracks as they were at `time`."""

    time: float
    states: Points  # (P, 2): position and velocity
    radii: Array
    numbers: Indices  # a track keeps its number

    def at(self, time: float, spread: float) -> Walkers:
        """Return them as predicted for a later time. Their radii grow by `spread` (m/s)."""
        age = time - self.time
        if not age:
            return self
        states = self.states.dot(((1, 0), (age, 1)))
        return Walkers(time, states, self.radii + spread * abs(age), self.numbers)


NOBODY = Walkers(0.0, np.empty((0, 2), complex), np.empty(0), np.empty(0, np.intp))


class Tracks:
    """`noise` (m) is the standard deviation of a position. Both axes share one covariance."""

    def __init__(self, noise: float, radius: float):
        self._variance, self._radius = max(noise, 0.01) ** 2, radius
        self.time, self._count = -np.inf, 0
        self.states, self.numbers = NOBODY.states, NOBODY.numbers
        # The variance of the position, its covariance with the velocity, the variance of that,
        # and the time of the last sighting.
        self._rows = np.empty((4, 0))

    def update(self, positions: Points, velocities: Points | None, time: float) -> Indices:
        """Take one reading, and return the number of each position's track."""
        self._advance(time)
        states, (pp, pv, vv, seen) = self.states, self._rows
        spread = pp + self._variance
        old, new = _pairs(states[:, 0], spread, positions)
        surprise = positions[new] - states[old, 0]
        near, fast = pp[old] / spread[old], pv[old] / spread[old]
        states[old, 0] += near * surprise
        states[old, 1] += fast * surprise
        vv[old] -= fast * pv[old]
        pp[old] *= 1 - near
        pv[old] *= 1 - near
        seen[old] = time

        places = np.full(len(positions), -1)
        places[new] = old
        (born,) = (places < 0).nonzero()
        if len(born):
            places[born] = len(states) + np.arange(len(born))
            first = np.array([[self._variance], [0.0], [_FIRST_SPEED**2], [time]])
            self._rows = np.hstack([self._rows, first.repeat(len(born), 1)])
            self.states = np.vstack([states, positions[born, None] * (1, 0)])
            self.numbers = np.append(self.numbers, self._count + np.arange(len(born)))
            self._count += len(born)
        if velocities is not None:
            self.states[places, 1] = velocities
            self._rows[1:3, places] = [[0.0], [_GIVEN_SPEED**2]]
        self.states[:, 1] *= FASTEST / np.maximum(np.abs(self.states[:, 1]), FASTEST)
        numbers: Indices = self.numbers[places]
        self._keep(self._rows[3] >= time - COAST)
        return numbers

    def continue_from(self, old: Tracks) -> None:
        """Take over another's tracks."""
        self.time, self._count, self.numbers = old.time, old._count, old.numbers
        self.states, self._rows = old.states.copy(), old._rows.copy()

    def walkers(self, chosen: Mask | slice = slice(None)) -> Walkers:
        """Return a copy of some tracks, which another thread may read."""
        states = self.states[chosen].copy()
        return Walkers(self.time, states, np.full(len(states), self._radius), self.numbers[chosen])

    def _advance(self, time: float) -> None:
        dt, self.time = time - self.time, time
        if not -COAST < dt < 4 * COAST:  # the clock jumped, or the readings paused
            self._keep(np.zeros(len(self.numbers), dtype=bool))
        elif dt > 0:
            self.states[:, 0] += dt * self.states[:, 1]
            pp, pv, vv, _ = self._rows
            pp += dt * (2 * pv + dt * vv) + _WANDER * dt**3 / 3
            pv += dt * vv + _WANDER * dt**2 / 2
            vv += _WANDER * dt

    def _keep(self, kept: Mask) -> None:
        if not kept.all():
            self.states, self.numbers = self.states[kept], self.numbers[kept]
            self._rows = self._rows[:, kept]


def _pairs(expected: Points, spread: Array, positions: Points) -> tuple[Indices, Indices]:
    """Return the likeliest pairing of tracks and positions, as two lists of places."""
    distances = np.abs(expected[:, None] - positions)
    possible = distances <= (_GATE * np.sqrt(spread) + _LEAST_GATE)[:, None]
    # A pair must beat leaving both alone, so that no chain of bad pairs forms to place one more.
    wide = (spread + (_LEAST_GATE / _GATE) ** 2)[:, None]
    costs = np.minimum(distances**2 / wide + 2 * np.log(wide / _FIRST_SPEED**2) - _GATE**2, -1e-3)
    old, new = linear_sum_assignment(np.where(possible, costs, 0.0))
    paired = possible[old, new]
    return old[paired], new[paired]

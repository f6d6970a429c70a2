"""Follows things that walk, from positions with no identities: a Kalman filter for each.

Positions and velocities are complex numbers, x + iy, in the odometry's frame.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.se2 import Points

COAST = 0.6
"""A track that the readings no longer hold is carried on for this long, s."""

FASTEST = 4.0
"""No track is predicted to move faster, m/s."""

_WANDER = 0.1  # m^2/s^3: the spectral density of a walker's acceleration
_FIRST_SPEED = 1.2  # m/s: the standard deviation of a velocity that is not known yet
_GIVEN_SPEED = 0.1  # m/s: that of a velocity that came with the reading
_GATE, _LEAST_GATE = 3.5, 0.3  # standard deviations, and metres more


class TrackedObjects(NamedTuple):
    """Tracks as they were at `time`."""

    time: float
    states: Points  # (P, 2): position and velocity
    radii: Array  # (P,), m
    numbers: Indices  # (P,); a track keeps its number

    @property
    def positions(self) -> Points:
        """(P,), m."""
        return self.states[:, 0]

    @property
    def velocities(self) -> Points:
        """(P,), m/s."""
        return self.states[:, 1]

    def only(self, chosen: Mask) -> TrackedObjects:
        """Return some of them."""
        return TrackedObjects(
            self.time, self.states[chosen], self.radii[chosen], self.numbers[chosen]
        )

    def at(self, time: float, spread: float) -> TrackedObjects:
        """Return them as predicted for a later time. Their radii grow by `spread` (m/s)."""
        age = time - self.time
        if not age:
            return self
        states = self.states.dot(((1, 0), (age, 1)))
        return TrackedObjects(time, states, self.radii + spread * abs(age), self.numbers)


NO_OBJECTS = TrackedObjects(0.0, np.empty((0, 2), complex), np.empty(0), np.empty(0, np.intp))


_TRACK = np.dtype(
    [
        ("number", np.intp),
        ("position", complex),  # m
        ("velocity", complex),  # m/s
        ("position_variance", float),
        ("covariance", float),  # of the position with the velocity
        ("velocity_variance", float),
        ("last_seen", float),  # s
    ]
)


class KalmanTracker:
    """Constant-velocity tracks. Both axes share one covariance."""

    def __init__(self) -> None:
        self._time, self._count = -np.inf, 0
        self._tracks = np.empty(0, _TRACK)

    def update(
        self, positions: Points, velocities: Points | None, time: float, noise: float
    ) -> Indices:
        """Take one reading (n,), and return the number of each position's track.

        `noise` is the standard deviation of a position, m.
        """
        variance = max(noise, 0.01) ** 2
        self._predict(time)
        places = self._correct(positions, variance)
        (born,) = (places < 0).nonzero()
        if len(born):
            places[born] = len(self._tracks) + np.arange(len(born))
            self._begin(positions[born], variance)
        tracks = self._tracks
        if velocities is not None:
            tracks["velocity"][places] = velocities
            tracks["covariance"][places] = 0.0
            tracks["velocity_variance"][places] = _GIVEN_SPEED**2
        tracks["velocity"] *= FASTEST / np.maximum(np.abs(tracks["velocity"]), FASTEST)
        self._tracks = tracks[tracks["last_seen"] >= time - COAST]
        numbers: Indices = tracks["number"][places]
        return numbers

    def tracked(self) -> TrackedObjects:
        """Return a copy of the tracks, as points. Another thread may read it."""
        tracks = self._tracks
        states = np.column_stack([tracks["position"], tracks["velocity"]])
        return TrackedObjects(self._time, states, np.zeros(len(tracks)), tracks["number"].copy())

    def _predict(self, time: float) -> None:
        dt, self._time, tracks = time - self._time, time, self._tracks
        if not -COAST < dt < 4 * COAST:  # the clock jumped, or the readings paused
            self._tracks = tracks[:0]
        elif dt > 0:
            tracks["position"] += dt * tracks["velocity"]
            pp, pv, vv = _covariances(tracks)
            pp += dt * (2 * pv + dt * vv) + _WANDER * dt**3 / 3
            pv += dt * vv + _WANDER * dt**2 / 2
            vv += _WANDER * dt

    def _correct(self, positions: Points, variance: float) -> Indices:
        """Update the tracks that have a position. Return each position's track, or -1."""
        tracks = self._tracks
        pp, pv, vv = _covariances(tracks)
        spread = pp + variance
        old, new = _pairs(tracks["position"], spread, positions)
        innovation = positions[new] - tracks["position"][old]
        position_gain, velocity_gain = pp[old] / spread[old], pv[old] / spread[old]
        tracks["position"][old] += position_gain * innovation
        tracks["velocity"][old] += velocity_gain * innovation
        vv[old] -= velocity_gain * pv[old]
        pp[old] *= 1 - position_gain
        pv[old] *= 1 - position_gain
        tracks["last_seen"][old] = self._time
        places = np.full(len(positions), -1)
        places[new] = old
        return places

    def _begin(self, positions: Points, variance: float) -> None:
        born = np.zeros(len(positions), _TRACK)
        born["number"] = self._count + np.arange(len(born))
        born["position"], born["last_seen"] = positions, self._time
        born["position_variance"], born["velocity_variance"] = variance, _FIRST_SPEED**2
        self._tracks, self._count = np.concatenate([self._tracks, born]), self._count + len(born)


def _covariances(tracks: NDArray[Any]) -> tuple[Array, Array, Array]:
    """Return views of the three entries of each track's covariance."""
    return tracks["position_variance"], tracks["covariance"], tracks["velocity_variance"]


def _pairs(expected: Points, spread: Array, positions: Points) -> tuple[Indices, Indices]:
    """Return the likeliest pairing of tracks and positions, as two lists of places."""
    distances = np.abs(expected[:, None] - positions)
    possible = distances <= (_GATE * np.sqrt(spread) + _LEAST_GATE)[:, None]
    # A pair must beat leaving both alone, so that no chain of bad pairs forms to place one more.
    wide = (spread + (_LEAST_GATE / _GATE) ** 2)[:, None]
    costs = np.minimum(distances**2 / wide + 2 * np.log(wide / _FIRST_SPEED**2) - _GATE**2, -1e-3)
    from scipy.optimize import linear_sum_assignment  # here, so that zones alone do without scipy

    old, new = linear_sum_assignment(np.where(possible, costs, 0.0))
    paired = possible[old, new]
    return old[paired], new[paired]

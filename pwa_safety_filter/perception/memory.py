"""What one sensor has seen and not seen through, in the odometry's frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.perception.outline import Outline
from pwa_safety_filter.perception.placement import Stance

LAYER = 0.1
"""Points are told apart by height in steps of this (m), so that a high beam clears no low one."""

CLOSE = 0.5
"""A point this near the body (m) never fades: the robot may be waiting at it."""

MOST_DRIFT = 0.1
"""A point grows by no more than this, m."""

_STRIDE = 0.1  # travel is counted in steps of this (m), so that a gait's sway adds none
_SLOTS = 1 << 16
_X, _Z = (1 << 20) + 251, (1 << 40) + 7919  # within the horizon, no two cells share a key
_FEW = 2000


class Discs(NamedTuple):
    """Every remembered return, with its noise and drift, lies in one of these."""

    centres: NDArray[np.complex128]
    radii: Array


NO_DISCS = Discs(np.empty(0, dtype=complex), np.empty(0))


class Memory:
    """The newest return of each cell. `discs` is replaced whole, so another thread may read it.

    Points fade with travel and not with time: standing still tells nothing of a blind zone.
    """

    def __init__(
        self, body: Outline, horizon: float, cell: float, noise: float, span: float, drift: float
    ):
        self._body, self._horizon, self._cell = body, horizon, cell
        self._span, self._drift = span, drift
        self._radius = 2 * noise + cell / math.sqrt(2)
        self._scale = np.array([[1 / cell], [1 / cell], [1 / LAYER]])
        self._rows = np.empty((4, 0))  # x, y, z, and the travel when it was seen
        self._travel = 0.0
        self._milestone: Stance | None = None
        self._winners = np.empty(_SLOTS, dtype=np.intp)
        self.discs = NO_DISCS

    @property
    def points(self) -> Array:
        """The remembered returns, (3, n)."""
        return self._rows[:3]

    def update(self, hits: Array, cleared: Mask, stance: Stance) -> None:
        """Drop those of `points` that are `cleared` or have faded, and add `hits` (3, n)."""
        self._advance(stance)
        old = self._rows.compress(~cleared, axis=1) if self._span else self._rows[:, :0]
        gaps = self._body.gaps(old, stance)
        limit = np.where(old[3] >= self._travel - self._span, self._horizon, CLOSE)
        old = old.compress((gaps > 0) & (gaps <= limit), axis=1)  # where the body is, nothing is
        count = old.shape[1]
        rows = np.empty((4, count + hits.shape[1]))
        rows[:, :count], rows[:3, count:], rows[3, count:] = old, hits, self._travel
        cells = np.floor(rows[:3] * self._scale)
        x, y, z = cells.astype(np.int64)
        columns = x * _X + y
        kept = self._last_of_each(columns + z * _Z)
        self._rows = rows.take(kept, axis=1)
        if len(kept) > _FEW:  # many layers stand on one cell, and a step should not pay for each
            kept = kept.take(self._last_of_each(columns.take(kept)))
        centres = (cells[0] + 1j * cells[1]).take(kept) * self._cell + (0.5 + 0.5j) * self._cell
        growth = np.minimum((self._travel - rows[3].take(kept)) * self._drift, MOST_DRIFT)
        self.discs = Discs(centres, growth + self._radius)

    def _advance(self, stance: Stance) -> None:
        last = self._milestone = self._milestone or stance
        turn = abs(math.remainder(stance.yaw - last.yaw, math.tau))
        moved = math.hypot(stance.x - last.x, stance.y - last.y) + turn * self._body.arm
        if moved >= _STRIDE:
            self._travel, self._milestone = self._travel + moved, stance

    def _last_of_each(self, keys: NDArray[np.int64]) -> Indices:
        """Return where each key last occurs, in order. Unlike a sort, this takes linear time."""
        places, kept = np.arange(len(keys)), np.zeros(len(keys), dtype=bool)
        left = keys
        while len(places):
            slots = left & (_SLOTS - 1)
            self._winners[slots] = places
            winners = self._winners.take(slots)
            kept[winners] = True
            places = places[keys.take(winners) != left]  # these lost their slot to another key
            left = keys.take(places)
        return kept.nonzero()[0]

"""What one sensor has seen and not seen through, in the odometry's frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.perception.cells import Cells
from pwa_safety_filter.perception.outline import Outline
from pwa_safety_filter.perception.stance import Stance

TIDY_EVERY = 5
"""Points fade, and those of a cell are merged, once in this many readings."""

CLOSE = 0.5
"""A point this near the body (m) never fades: the robot may be waiting at it."""

MOST_DRIFT = 0.1
"""A point grows by no more than this, m."""

_STRIDE = 0.1  # travel is counted in steps of this (m), so that a gait's sway adds none
_FEW = 3000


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
        self._body, self._horizon, self.cells = body, horizon, Cells(cell)
        self._span, self._drift = span, drift
        self._radius = 2 * noise + cell / math.sqrt(2)
        self._rows = np.empty((4, 0))  # x, y, z, and the travel when it was seen
        self._travel = 0.0
        self._milestone: Stance | None = None
        self._readings = 0
        self.discs = NO_DISCS

    @property
    def points(self) -> Array:
        """The remembered returns, (3, n)."""
        return self._rows[:3]

    def update(self, hits: Array, cleared: Mask, stance: Stance) -> None:
        """Drop those of `points` that are `cleared`, and add `hits` (3, n)."""
        self._advance(stance)
        old = self._rows.compress(~cleared, axis=1) if self._span else self._rows[:, :0]
        self._readings += 1
        tidy = self._readings % TIDY_EVERY == 0
        if tidy:  # where the body is, nothing else is
            gaps = self._body.gaps(old, stance)
            limit = np.where(old[3] >= self._travel - self._span, self._horizon, CLOSE)
            old = old.compress((gaps > 0) & (gaps <= limit), axis=1)
        count = old.shape[1]
        rows = np.empty((4, count + hits.shape[1]))
        rows[:, :count], rows[:3, count:], rows[3, count:] = old, hits, self._travel
        many = rows.shape[1] > _FEW
        if tidy or many:
            rows = rows.take(self.cells.last_in_each(rows[:3]), axis=1)
        self._rows = rows
        if many:  # a step should not pay for each layer
            rows = rows.take(self.cells.last_in_each(rows[:2]), axis=1)
        growth = np.minimum((self._travel - rows[3]) * self._drift, MOST_DRIFT)
        self.discs = Discs(self.cells.centres(rows), growth + self._radius)

    def _advance(self, stance: Stance) -> None:
        last = self._milestone = self._milestone or stance
        turn = abs(math.remainder(stance.yaw - last.yaw, math.tau))
        moved = math.hypot(stance.x - last.x, stance.y - last.y) + turn * self._body.arm
        if moved >= _STRIDE:
            self._travel, self._milestone = self._travel + moved, stance

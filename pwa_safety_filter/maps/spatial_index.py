"""A spatial index, so that a step's cost depends on what is near and not on the map's size."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Indices
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles

CELL = 4.0
"""Side of the squares that pieces are filed under, m."""

_MOST_CELLS = 1024  # a piece that covers more is tested at every query instead
_ROW = 1 << 30


class SpatialIndex:
    """Files each piece's bounding box under the squares that it meets."""

    def __init__(self, pieces: ConvexObstacles):
        self._low, self._high = low, high = pieces.boxes()
        filed = ((high - low) / CELL + 2).prod(1) <= _MOST_CELLS
        self._always = np.flatnonzero(~filed)
        first = np.floor(low[filed] / CELL).astype(np.int64)
        size = np.floor(high[filed] / CELL).astype(np.int64) - first + 1
        counts = size.prod(1)
        owner = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        row, column = np.divmod(place, size[owner, 0])
        keys = (first[owner, 1] + row) * _ROW + first[owner, 0] + column
        order = np.argsort(keys, kind="stable")
        self._keys, self._numbers = keys[order], np.flatnonzero(filed)[owner[order]]

    def near(self, x: float, y: float, radius: float) -> Indices:
        """Return every piece within `radius` of a point, and a few more."""
        left, right = math.floor((x - radius) / CELL), math.floor((x + radius) / CELL) + 1
        rows = range(math.floor((y - radius) / CELL), math.floor((y + radius) / CELL) + 1)
        cuts = self._keys.searchsorted([row * _ROW + at for row in rows for at in (left, right)])
        found = [self._numbers[start:end] for start, end in cuts.reshape(-1, 2).tolist()]
        numbers = np.unique(np.concatenate([self._always, *found]))
        gaps = np.maximum(self._low[numbers] - (x, y), (x, y) - self._high[numbers]).clip(0)
        close: Indices = numbers[np.hypot(gaps[:, 0], gaps[:, 1]) <= radius]
        return close

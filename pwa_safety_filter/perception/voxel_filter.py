"""One point for each cell of a grid."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Indices

LAYER = 0.1
"""Points are told apart by height in steps of this (m), so that a high beam clears no low one."""

_SLOTS = 1 << 16
# Cells within 2**15 of each other have different keys, and near ones different slots.
_WEIGHTS = np.array([(1 << 16) + 251, 1, (1 << 33) + 7919], dtype=float)


class VoxelFilter:
    """Squares of side `side` (m), in layers. One thread uses it at a time."""

    def __init__(self, side: float):
        self.side = side
        self._scale = np.array([[1 / side], [1 / side], [1 / LAYER]])
        self._winners = np.empty(_SLOTS, dtype=np.intp)

    def centres(self, points: Array) -> NDArray[np.complex128]:
        """Return the centres of the squares that points (2 or more, n) stand on."""
        centres = np.empty(points.shape[1], dtype=complex)
        centres.real, centres.imag = (np.floor(points[:2] * (1 / self.side)) + 0.5) * self.side
        return centres

    def last_in_each(self, points: Array) -> Indices:
        """Return the last of points (3, n) in each cell, or of (2, n) in each square, in order.

        Unlike a sort, this takes linear time.
        """
        axes = len(points)
        cells = points * self._scale[:axes]
        keys = left = np.dot(_WEIGHTS[:axes], np.floor(cells, out=cells)).astype(np.int64)
        places, kept = np.arange(len(keys)), np.zeros(len(keys), dtype=bool)
        while len(places):
            slots = left & (_SLOTS - 1)
            self._winners[slots] = places
            winners = self._winners.take(slots)
            kept[winners] = True
            places = places.compress(keys.take(winners) != left)  # another key took their slot
            left = keys.take(places)
        return kept.nonzero()[0]

"""Dust, rain and crosstalk: returns that are alone in space and in time."""

from __future__ import annotations

import numpy as np

from pwa_safety_filter.core.arrays import Array

CELL = 0.06
"""Returns in the same or touching squares of this side (m) bear each other out."""

READINGS = 3
"""So do those of this many earlier readings."""

# Squares that are metres apart share a slot. That can only make a stray count.
_ROW, _SLOTS = 127, 1 << 14
_WEIGHTS = np.array([1.0, _ROW, 0.0])
_AROUND = np.add.outer((-_ROW, 0, _ROW), (-1, 0, 1)).reshape(-1, 1)


class OutlierFilter:
    """A lone return counts from its second sighting. All of the first reading counts."""

    def __init__(self) -> None:
        self._last_hit = np.full(_SLOTS, -READINGS, dtype=np.int32)
        self._count = 0

    def removed_from(self, hits: Array) -> Array:
        """Note one reading's hits (3, n), and return those that are borne out."""
        self._count += 1
        slots = np.dot(_WEIGHTS, np.floor(hits * (1 / CELL))).astype(np.intp) & (_SLOTS - 1)
        oldest = self._count - READINGS
        new = (self._last_hit.take(slots) < oldest).nonzero()[0]
        if len(new) and self._count > 1:
            fresh = slots.take(new)
            around = (fresh + _AROUND) & (_SLOTS - 1)
            borne_out = self._last_hit.take(around).max(0) >= oldest
            if not borne_out.all():
                borne_out |= np.bincount(fresh, minlength=_SLOTS).take(around).sum(0) > 1
                kept = np.ones(len(slots), dtype=bool)
                kept[new] = borne_out
                hits = hits.compress(kept, axis=1)
        self._last_hit[slots] = self._count
        return hits

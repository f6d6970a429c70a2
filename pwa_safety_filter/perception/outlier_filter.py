"""Rain, dust and crosstalk: returns that no object bears out, in space or in time."""

from __future__ import annotations

from collections import deque

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask

THINNEST, LOWEST = 0.01, 0.05
"""The width and the height (m) of the smallest object that counts from one reading."""
_CELL = 0.03  # m; returns in the same or touching squares bear each other out
_SAME_PLACE, _READINGS = 0.04, 5  # m, and the readings in which a lone return may have been there
_NEARLY_LONE = 4  # a lone return may be that object, if it would stop no more beams than this
_MOST_LONE = 300  # the nearest so many are followed
_CLUTTER = (0.5, 3.0)  # stray returns a reading; over each, one more sighting is needed
_SHARES = (0.5, 1.0, 4.0)  # of the smallest object's beams that are needed, at each of those levels
_FADE = 0.2  # the share of the newest reading in the clutter
# Squares that are metres apart share a slot. That can only make an outlier count.
_ROW, _SLOTS = 251, 1 << 16
_AROUND = np.add.outer((-_ROW, 0, _ROW), (-1, 0, 1)).ravel()


class OutlierFilter:
    """An object stops a known share of the beams, the more the nearer it is. A drop stops one.

    A return that is alone counts once it comes from the same place again, and the more lone
    returns there are, the more often it must. A few in the first reading count at once.
    """

    def __init__(self) -> None:
        self._lone: deque[Array] = deque(maxlen=_READINGS)
        self._clutter = 0.0

    def inliers(self, hits: Array, due: Array, on_surface: Mask | np.bool_ = np.False_) -> Mask:
        """Tell which of a reading's hits (3, n) count.

        The smallest object would stop `due` beams at each. Those `on_surface` count in any case.
        """
        slots = np.floor(hits[:2] * (1 / _CELL)).astype(np.intp)
        slots = (slots[0] * _ROW + slots[1]) & (_SLOTS - 1)
        counts = np.bincount(slots, minlength=_SLOTS)
        company = counts.take(slots)
        (unsure,) = (company < np.maximum(due * _SHARES[-1], 3)).nonzero()
        company[unsure] = counts.take((slots[unsure, None] + _AROUND) & (_SLOTS - 1)).sum(1)
        # Where beams are sparse, a real surface gives lone returns too. Those tell of no clutter.
        strays = np.count_nonzero((due >= 1) & ~on_surface & (company < np.maximum(due / 2, 2)))
        self._clutter = self._clutter if self._lone else float(strays)
        noisy = sum(self._clutter > level for level in _CLUTTER)
        needed = np.maximum(due * _SHARES[noisy], 3 if noisy else 2)
        kept: Mask = (company >= needed) | on_surface

        (lone,) = (~kept & (due <= _NEARLY_LONE)).nonzero()
        lone = lone[np.argsort(-due[lone])[:_MOST_LONE]]
        places, sightings = hits[:, lone].T, np.zeros(len(lone), dtype=int)
        earlier = list(self._lone)[-3 - noisy :]
        if len(lone) and any(map(len, earlier)):
            from scipy.spatial import cKDTree  # here, so that zones alone do without scipy

            distances = cKDTree(np.concatenate(earlier)).query(
                places, _READINGS, distance_upper_bound=_SAME_PLACE
            )[0]
            sightings = np.isfinite(distances).sum(1)
        kept[lone] = sightings > noisy if self._lone else len(lone) <= _CLUTTER[-1]
        self._clutter += _FADE * (strays - self._clutter)
        self._lone.append(places)
        return kept

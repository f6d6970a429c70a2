"""Finds what moves in a plain scan or cloud.

The centre of a patch of wall slides as the view of it changes, so motion alone proves nothing. A
thing moves only if it also stands where beams have lately passed, or beams now pass where it stood.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pwa_safety_filter.core.arrays import Mask
from pwa_safety_filter.perception.cells import Cells
from pwa_safety_filter.perception.tracks import Points, Tracks, Walkers

RANGE = 8.0
"""Nothing further from the sensor is followed, m."""

MOST_BLOBS = 64
"""The nearest this many are followed. All others are still static obstacles."""

_BINS, _BLUR = 360, 2  # of a view; a bearing is free only if this many on each side are too
_SAME, _SAME_PER_METRE = 0.1, 0.015  # a return this near an old one is the same surface, m
_PASSED = 0.2  # a beam has passed a point if it ends this much further on, m
_VIEW_EVERY, _VIEWS, _SETTLED = 0.29, 5, 0.55  # s, how many are kept, and s
_STRIDE, _WIDTH, _DEPTH = 0.55, 0.45, 0.12  # m: between legs, around a middle, and behind a front
_FEW, _CELL = 1500, 0.04  # more hits than this are thinned to one in each square of this side, m
_NOISE = 0.06  # m, of a blob's centre
_TRAIL, _PROOFS, _LEAST_WAY, _LEAST_SPEED = 1.0, 3, 0.25, 0.25  # s, sightings, m and m/s


class View:
    """One reading from above: `hits` are on obstacles, and `ends` are where other beams ended."""

    def __init__(self, time: float, eye: complex, hits: Points, ends: Points):
        self.time, self._eye = time, eye
        furthest, nearest = np.full((2, _BINS), np.nan)
        np.fmax.at(furthest, _bins(ends - eye), np.abs(ends - eye))
        np.fmin.at(nearest, _bins(hits - eye), np.abs(hits - eye))
        free = np.where(np.isnan(nearest), furthest, nearest)
        around = free.take(np.arange(_BINS) + np.arange(-_BLUR, _BLUR + 1)[:, None], mode="wrap")
        # Only a bearing with beams on both sides has been looked along.
        between = ~(np.isnan(around[:_BLUR]).all(0) | np.isnan(around[-_BLUR:]).all(0))
        self._free = np.where(between, np.fmin.reduce(around), 0.0)
        self._tree = cKDTree(hits.view(float).reshape(-1, 2), balanced_tree=False)

    def compare(self, points: Points) -> tuple[Mask, Mask]:
        """Tell which points were on a surface in this view, and which in free space."""
        offsets = points - self._eye
        ranges, furthest = np.abs(offsets), _SAME + _SAME_PER_METRE * 2 * RANGE
        apart = self._tree.query(points.view(float).reshape(-1, 2), distance_upper_bound=furthest)
        same = apart[0] <= _SAME + _SAME_PER_METRE * ranges
        return same, ~same & (ranges + _PASSED < self._free.take(_bins(offsets)))


class _Sighting(NamedTuple):
    time: float
    centre: complex
    front: complex  # the nearest return
    proof: bool


class Movers:
    """`radius` (m) is that of whatever moves."""

    def __init__(self, radius: float):
        self._tracks, self._cells = Tracks(_NOISE, radius), Cells(_CELL)
        self._views: deque[View] = deque(maxlen=_VIEWS)
        self._trails: dict[int, list[_Sighting]] = {}

    def update(self, time: float, eye: complex, hits: Points, ends: Points) -> Walkers:
        """Take a reading as for a View, and return what moves."""
        if len(hits) > _FEW:
            hits = hits.take(self._cells.last_in_each(hits.view(float).reshape(-1, 2).T))
        views, tracks, view = self._views, self._tracks, View(time, eye, hits, ends)
        if views and not 0 <= time - views[-1].time <= _VIEWS * _VIEW_EVERY:
            views.clear()
        hits = hits[np.abs(hits - eye) <= RANGE]
        known, arrived = np.zeros((2, len(hits)), dtype=bool)
        for old in views:
            same, free = old.compare(hits)
            arrived |= free
            known |= same & (time - old.time >= _SETTLED)
        if not views or time - views[-1].time >= _VIEW_EVERY:
            views.append(view)
        new = arrived | ~known
        blobs = _blobs(time, eye, hits[new], arrived[new])
        numbers = tracks.update(np.array([b.centre for b in blobs], complex), None, time).tolist()

        self._trails = trails = {
            number: [seen for seen in self._trails.get(number, ()) if time - seen.time <= _TRAIL]
            for number in tracks.numbers.tolist()
        }
        were = [
            (trails[number] or [blob])[0].front for number, blob in zip(numbers, blobs, strict=True)
        ]
        left = view.compare(np.array(were, complex))[1].tolist()
        for number, blob, has_left in zip(numbers, blobs, left, strict=True):
            trails[number].append(blob._replace(proof=blob.proof or has_left))
        moves = np.array([_has_moved(trail) for trail in trails.values()], dtype=bool)
        return tracks.walkers(moves & (np.abs(tracks.states[:, 1]) >= _LEAST_SPEED))


def _has_moved(trail: list[_Sighting]) -> bool:
    proofs = sum(seen.proof for seen in trail)
    proved = proofs >= max(_PROOFS, len(trail) / 3)
    return proved and abs(trail[-1].centre - trail[0].centre) >= _LEAST_WAY


def _blobs(time: float, eye: complex, points: Points, arrived: Mask) -> list[_Sighting]:
    """Cut returns into blobs of a person's size, nearest first. Two legs make one."""
    order = np.abs(points - eye).argsort()
    points, arrived = points[order], arrived[order]
    blobs: list[_Sighting] = []
    for _ in range(2 * MOST_BLOBS):
        if len(points) < 2 or len(blobs) == MOST_BLOBS:
            break
        own = np.abs(points - points[np.abs(points - points[0]) <= _STRIDE].mean()) <= _WIDTH
        own[0] = True
        if (count := np.count_nonzero(own)) > 1:
            offset = complex(points[own].sum()) / count - eye
            centre = eye + offset * (1 + _DEPTH / (abs(offset) + 1e-9))
            proof = 2 * np.count_nonzero(arrived[own]) >= count
            blobs.append(_Sighting(time, centre, points.item(0), bool(proof)))
        points, arrived = points[~own], arrived[~own]
    return blobs


def _bins(offsets: Points) -> Points:
    return np.floor(np.angle(offsets) * (_BINS / math.tau)).astype(np.intp) % _BINS

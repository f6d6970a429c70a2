"""Finds what moves in a plain scan or cloud.

The centre of a patch of wall slides as the view of it changes, so motion alone proves nothing. A
thing moves only if it also stands where beams have lately passed, or beams now pass where it stood.
"""

from __future__ import annotations

from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Mask
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.perception.tracking.kalman_tracker import KalmanTracker, TrackedObjects
from pwa_safety_filter.perception.tracking.range_view import Beams, RangeView
from pwa_safety_filter.perception.voxel_filter import VoxelFilter

RANGE = 8.0
"""Nothing further from the sensor is followed, m."""

MOST_BLOBS = 64
"""The nearest this many are followed. All others are still static obstacles."""

_VIEW_EVERY, _VIEWS, _SETTLED = 0.29, 5, 0.55  # s, how many are kept, and s
_WIDTH, _AROUND, _DEPTH = (
    0.55,
    0.45,
    0.12,
)  # m: of a person, around the middle, behind the front
_LEG, _CLEAR, _STRIDE = 0.22, 0.1, 0.8  # m: of a leg, the least room around it, to the other leg
_FEW, _CELL = 1500, 0.04  # more hits than this are thinned to one in each square of this side, m
_NOISE = 0.06  # m, of a blob's centre
_TRAIL, _PROOFS, _LEAST_WAY, _LEAST_SPEED = 1.0, 3, 0.18, 0.25  # s, sightings, m and m/s


class _Sighting(NamedTuple):
    time: float
    centre: complex
    front: complex  # the nearest return
    proof: bool


class MotionDetector:
    """Compares each reading with those of the last second or two."""

    def __init__(self) -> None:
        self._tracks, self._cells = KalmanTracker(), VoxelFilter(_CELL)
        self._views: deque[RangeView] = deque(maxlen=_VIEWS)
        self._trails: dict[int, list[_Sighting]] = {}

    def update(self, time: float, eye: complex, yaw: float, beams: Beams) -> TrackedObjects:
        """Take a reading as for a RangeView, and return what moves."""
        hits = beams.hits
        if len(hits) > _FEW:
            hits = hits.take(self._cells.last_in_each(hits.view(float).reshape(-1, 2).T))
        views, tracks, view = (
            self._views,
            self._tracks,
            RangeView(time, eye, yaw, beams._replace(hits=hits)),
        )
        if views and not 0 <= time - views[-1].time <= _VIEWS * _VIEW_EVERY:
            views.clear()
        hits = hits[~view.on_wall & (np.abs(hits - eye) <= RANGE)]
        known, arrived = np.zeros((2, len(hits)), dtype=bool)
        tolerances = [view.tolerance(old) for old in views]
        for old, tolerance in zip(views, tolerances, strict=True):
            same, free = old.compare(hits, tolerance, eye)
            arrived |= free
            known |= same & (time - old.time >= _SETTLED)
        if not views or time - views[-1].time >= _VIEW_EVERY:
            views.append(view)
        new = arrived | ~known
        view.steady = hits[~new]
        blobs = _blobs(time, eye, hits[new], arrived[new])
        centres = np.array([blob.centre for blob in blobs], complex)
        numbers, tracked = tracks.update(centres, None, time, _NOISE).tolist(), tracks.tracked()

        self._trails = trails = {
            number: [seen for seen in self._trails.get(number, ()) if time - seen.time <= _TRAIL]
            for number in tracked.numbers.tolist()
        }
        were = [(trails[n] or [blob])[0].front for n, blob in zip(numbers, blobs, strict=True)]
        left = view.compare(np.array(were, complex), max(tolerances, default=0.0), views[0].eye)[
            1
        ].tolist()
        for number, blob, has_left in zip(numbers, blobs, left, strict=True):
            trails[number].append(blob._replace(proof=blob.proof or has_left))
        moves = np.array([_has_moved(trail) for trail in trails.values()], dtype=bool)
        return tracked.only(moves & (np.abs(tracked.velocities) >= _LEAST_SPEED))


def _has_moved(trail: list[_Sighting]) -> bool:
    if sum(seen.proof for seen in trail) < max(_PROOFS, len(trail) / 3):
        return False
    # One leap is no walk: the track may have passed from one flickering thing to another.
    steps = [b.centre - a.centre for a, b in pairwise(trail)]
    ways = sum(steps) - max(steps, key=abs), trail[-1].front - trail[0].front
    return min(map(abs, ways)) >= _LEAST_WAY


def _blobs(time: float, eye: complex, points: Points, arrived: Mask) -> list[_Sighting]:
    """Cut returns into blobs of a person's size, nearest first. Two legs make one."""
    order = np.abs(points - eye).argsort()
    points, arrived = points[order], arrived[order]
    blobs: list[_Sighting] = []
    for _ in range(2 * MOST_BLOBS):
        if len(points) < 2 or len(blobs) == MOST_BLOBS:
            break
        own = _first_person(points)
        if (count := np.count_nonzero(own)) > 1:
            offset = complex(points[own].sum()) / count - eye
            centre = eye + offset * (1 + _DEPTH / (abs(offset) + 1e-9))
            proof = 2 * np.count_nonzero(arrived[own]) >= count
            blobs.append(_Sighting(time, centre, points.item(0), bool(proof)))
        points, arrived = points[~own], arrived[~own]
    return blobs


def _first_person(points: Points) -> Mask:
    """Tell which points go with the first: the other leg too, if it is on a leg."""
    apart = np.abs(points - points[0])
    rest = np.where(apart > _LEG, apart, np.inf)
    if _LEG + _CLEAR < rest.min() <= _STRIDE:
        other = np.abs(points - points[rest.argmin()])
        if not ((other > _LEG) & (other <= _LEG + _CLEAR) & (apart > _LEG)).any():
            return (apart <= _LEG) | (other <= _LEG)
    own: Mask = np.abs(points - points[apart <= _WIDTH].mean()) <= _AROUND
    own[0] = True
    return own

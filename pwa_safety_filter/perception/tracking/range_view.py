"""One reading seen from above: where it found surfaces, and where free space."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.se2 import Points

_BINS, _BLUR = 360, 2  # a bearing is free only if this many on each side are too
_SAME, _SAME_PER_METRE = 0.1, 0.015  # a return this near an old one is the same surface, m
_PASSED = 0.2  # a beam has passed a point if it ends this much further on, m
_FEWEST = 30  # steady hits that tell of the odometry, and not of one person who sets off
_SLIP, _SKID = 0.25, 0.06  # the shares of a turn and of a way by which the odometry may be off
_MATCHED, _ASKEW = 0.7, 2.5  # m to a wall's old returns; its shift along itself does not show
_STRAIGHT, _FLAT, _GAP = 0.9, 0.04, 0.35  # m: a wall is this long, this flat and has no such gap


class Beams(NamedTuple):
    """Where beams ended: on obstacles, on the robot itself, and anywhere else or nowhere."""

    hits: Points
    own: Points
    ends: Points


class RangeView:
    """From `eye`, with the body at `yaw`."""

    def __init__(self, time: float, eye: complex, yaw: float, beams: Beams):
        hits, own, ends = beams
        self.time, self.eye, self._yaw = time, eye, yaw
        bins, ranges = _bins(hits - eye), np.abs(hits - eye)
        furthest, nearest = np.full((2, _BINS), np.nan)
        np.fmax.at(furthest, _bins(ends - eye), np.abs(ends - eye))
        np.fmin.at(nearest, bins, ranges)
        free = np.where(np.isnan(nearest), furthest, nearest)
        free[_bins(own - eye)] = 0.0  # or a dropout among the legs would show room behind them
        around = free.take(np.arange(_BINS) + np.arange(-_BLUR, _BLUR + 1)[:, None], mode="wrap")
        # Only a bearing with beams on both sides has been looked along.
        between = ~(np.isnan(around[:_BLUR]).all(0) | np.isnan(around[-_BLUR:]).all(0))
        self._free = np.where(between, np.fmin.reduce(around), 0.0)
        from scipy.spatial import cKDTree  # here, so that zones alone do without scipy

        self._tree = cKDTree(_pairs(hits), balanced_tree=False)

        front, outline = ranges == nearest.take(bins), np.full(_BINS, np.nan, complex)
        outline[bins[front]] = hits[front]
        flat = ~np.isnan(outline)
        flat[flat] = _on_lines(outline[flat])
        self._walls = outline[flat]
        self.steady = self._walls
        """Its hits on things that had stood there for a while."""
        self.on_wall: Mask = flat.take(bins) & (ranges <= nearest.take(bins) + _PASSED)
        """Which hits are on something too long and straight to be a person."""

    def tolerance(self, old: RangeView) -> float:
        """Return the angle by which the odometry may have put two views askew.

        Walls and furniture stand still, so what they seem to have moved is its error.
        """
        offsets = old.steady - self.eye
        in_view = old.steady[np.abs(offsets) < self._free.take(_bins(offsets)) + _MATCHED]
        seen = old._shift(self._walls)
        if len(in_view) >= _FEWEST:
            seen = max(seen, self._shift(in_view))
        return seen + _SLIP * abs(math.remainder(self._yaw - old._yaw, math.tau))

    def _shift(self, points: Points) -> float:
        """Return the angle that covers how far most of some points are from this view's hits."""
        apart = self._tree.query(_pairs(points), distance_upper_bound=_MATCHED)[0]
        excess = (apart - _SAME / 2) / (np.abs(points - self.eye) + 1e-9)
        angles = np.sort(excess[apart < np.inf])
        return _ASKEW * max(angles.item(len(angles) * 4 // 5), 0.0) if len(angles) else 0.0

    def compare(self, points: Points, tolerance: float, eye: complex) -> tuple[Mask, Mask]:
        """Tell which points were on a surface in this view, and which surely in free space.

        They were seen from `eye`, in a view that is askew by `tolerance`.
        """
        offsets = points - self.eye
        ranges, apart = np.abs(offsets), self._tree.query(_pairs(points))[0]
        beyond = apart - _SAME - _SAME_PER_METRE * ranges
        # At the edge of what was in view, a point must not slip in from the unseen side.
        asides = offsets * np.exp(
            1j * np.outer((-1, 0, 1), _SAME / (ranges + _SAME) + tolerance / 4)
        )
        passed = ranges + _PASSED < self._free.take(_bins(asides)).min(0)
        return beyond <= 0, passed & (beyond > tolerance * ranges + _SKID * abs(eye - self.eye))


def _on_lines(outline: Points) -> Mask:
    """Tell which points, in the order of their bearings, lie on straight stretches."""
    count = len(outline)
    steps = np.abs(np.diff(outline, prepend=outline[:1]))
    lengths, gaps = np.cumsum(steps), np.cumsum(steps > _GAP)
    first, last = (
        np.arange(count),
        lengths.searchsorted(lengths + 1.2 * _STRAIGHT).clip(0, count - 1),
    )
    chords = outline[last] - outline
    inner = outline[first + (last - first) * np.arange(1, 6)[:, None] // 6] - outline
    flat = np.abs((inner * chords.conj()).imag).max(0) <= _FLAT * np.abs(chords)
    straight = flat & (np.abs(chords) >= _STRAIGHT) & (gaps[last] == gaps)
    return np.maximum.accumulate(np.where(straight, last, -1)) >= first


def _bins(offsets: Points) -> Indices:
    return np.floor(np.angle(offsets) * (_BINS / math.tau)).astype(np.intp) % _BINS


def _pairs(points: Points) -> Array:
    return points.view(float).reshape(-1, 2)

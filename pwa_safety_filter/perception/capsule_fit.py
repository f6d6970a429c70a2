"""Covers any number of sensed discs with a few dozen capsules, tightly near the body."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.local_map.view import Discs

FINEST = 0.1
"""The side of the squares next to the body, m."""

GROWTH = 0.5
"""Further out the side doubles, for as long as it stays under this share of the distance."""


_ENDS = np.array([[-0.5], [0.5]])


class Capsules(NamedTuple):
    """Segments in the body frame, each grown by a radius."""

    ends: Points  # (2, P)
    axes: Points  # (P,), unit, from the first end to the second
    radii: Array  # (P,)
    labels: Indices  # (P,), of one disc in each


NOTHING = Capsules(np.empty((2, 0), complex), np.empty(0, complex), np.empty(0), np.empty(0, int))


class CapsuleFit:
    """A quadtree that is fixed to the body. One capsule covers all that falls in each square."""

    def __init__(self, body: Footprint, horizon: float):
        self._half = math.ceil((horizon + body.circumscribed_radius) / FINEST) + 1
        cells = np.mgrid[-self._half : self._half, -self._half : self._half].reshape(2, -1)

        def gaps(level: int) -> Array:
            centres = ((cells >> level) + 0.5) * (FINEST * 2**level)
            return body.gaps(centres, BodyPose(0, 0, 0))

        self._gaps = gaps(0) - FINEST / math.sqrt(2)  # nothing in the cell is nearer the body
        levels = np.zeros(cells.shape[1], dtype=np.intp)
        for level in range(1, self._half.bit_length()):
            levels[GROWTH * gaps(level) >= FINEST * 2**level] = level
        squares = (levels * 4096 + (cells[0] >> levels)) * 4096 + (cells[1] >> levels)
        self._squares = np.unique(squares, return_inverse=True)[1].astype(np.uint16)

    def cover(self, discs: Discs, pose: Vector, reach: float) -> Capsules:
        """Return capsules that hold every one of `discs` within `reach` of the body at `pose`."""
        points = (discs.centres - complex(pose[0], pose[1])) * cmath.rect(1, -pose[2])
        side = 2 * self._half
        scaled = points.view(float) * (1 / FINEST) + self._half
        cells = np.minimum(np.maximum(scaled, 0.0), side - 1.0).astype(np.intp)
        cells = cells[::2] * side + cells[1::2]
        chosen = (self._gaps.take(cells) - discs.radii <= reach).nonzero()[0]
        if not len(chosen):
            return NOTHING
        squares = self._squares.take(cells.take(chosen))
        chosen = chosen.take(squares.argsort(kind="stable"))
        counts = np.bincount(squares)
        counts = counts.take(counts.nonzero()[0])
        starts = counts.cumsum() - counts
        fitted = _fitted(points.take(chosen), discs.radii.take(chosen), starts, counts)
        return Capsules(*fitted, np.maximum.reduceat(discs.labels.take(chosen), starts))


def _fitted(
    points: Points, radii: Array, starts: Indices, counts: Indices
) -> tuple[Points, Points, Array]:
    """Lay a capsule along the principal axis of each run of discs, just large enough for them."""
    sums = np.add.reduceat(points, starts)
    axes = np.sqrt(np.add.reduceat(points * points, starts) - sums * sums / counts + 1e-9)
    axes /= np.abs(axes)
    points = points * axes.conj().repeat(counts)
    along, across = points.real, points.imag
    left = np.maximum.reduceat(across + radii, starts)
    right = np.minimum.reduceat(across - radii, starts)
    # Each disc is covered from anywhere on the axis within this distance of its own foot.
    inner = (left.repeat(counts) - radii - across) * (across - radii - right.repeat(counts))
    spare = np.sqrt(np.abs(inner))
    fore = np.maximum.reduceat(along - spare, starts)
    aft = np.minimum.reduceat(along + spare, starts)
    middles = (fore + aft + 1j * (left + right)) * 0.5
    return (np.maximum(fore - aft, 0.0) * _ENDS + middles) * axes, axes, (left - right) * 0.5

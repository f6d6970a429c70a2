"""Covers any number of sensed discs with a few dozen, tightly where they are near the body."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.perception.memory import Discs
from pwa_safety_filter.perception.outline import Outline
from pwa_safety_filter.perception.stance import Stance

FINEST = 0.07
"""The side of the squares next to the body, m."""

GROWTH = 0.5
"""Further out the side doubles, for as long as it stays under this share of the distance."""


class Nearby(NamedTuple):
    """Discs in the body frame."""

    points: Array  # (P, 2)
    radii: Array  # (P,)
    sources: Indices  # (P,), a sensor that saw something in each


NOTHING = Nearby(np.empty((0, 2)), np.empty(0), np.empty(0, dtype=np.intp))


class Thinning:
    """A quadtree that is fixed to the body. One disc covers all that falls in each square."""

    def __init__(self, body: Outline, horizon: float):
        self._half = math.ceil((horizon + body.arm) / FINEST) + 1
        cells = np.mgrid[-self._half : self._half, -self._half : self._half].reshape(2, -1)

        def gaps(level: int) -> Array:
            centres = ((cells >> level) + 0.5) * (FINEST * 2**level)
            return body.gaps(centres, Stance(0, 0, 0))

        self._gaps = gaps(0) - FINEST / math.sqrt(2)  # nothing in the cell is nearer the body
        levels = np.zeros(cells.shape[1], dtype=np.intp)
        for level in range(1, self._half.bit_length()):
            levels[GROWTH * gaps(level) >= FINEST * 2**level] = level
        squares = (levels * 4096 + (cells[0] >> levels)) * 4096 + (cells[1] >> levels)
        self._squares = np.unique(squares, return_inverse=True)[1].astype(np.uint16)

    def cover(self, discs: Discs, sources: Indices, pose: Vector, reach: float) -> Nearby:
        """Return discs that hold every one of `discs` within `reach` of the body at `pose`."""
        points = (discs.centres - complex(pose[0], pose[1])) * cmath.rect(1, -pose[2])
        cells = (points.view(float) * (1 / FINEST) + self._half).astype(np.intp)
        side = 2 * self._half
        cells = np.ravel_multi_index((cells[::2], cells[1::2]), (side, side), mode="clip")
        chosen = (self._gaps.take(cells) - discs.radii <= reach).nonzero()[0]
        if not len(chosen):
            return NOTHING
        squares = self._squares.take(cells.take(chosen))
        order = squares.argsort(kind="stable")
        chosen, squares = chosen.take(order), squares.take(order)
        points, opens = points.take(chosen), np.ones(len(chosen), dtype=bool)
        np.not_equal(squares[1:], squares[:-1], out=opens[1:])
        starts, pairs = opens.nonzero()[0], points.view(float).reshape(-1, 2)
        centres = (np.minimum.reduceat(pairs, starts) + np.maximum.reduceat(pairs, starts)) / 2
        offsets = points - centres.view(complex).take(opens.cumsum() - 1)
        radii = np.maximum.reduceat(np.abs(offsets) + discs.radii.take(chosen), starts)
        return Nearby(centres, radii, sources.take(chosen.take(starts)))

"""The regions that a zone can cover."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Mask
from pwa_safety_filter.geometry.se2 import Points

_EDGES_AT_ONCE = 8  # one pass for a usual zone, and little memory for any


class Circle(NamedTuple):
    """About the body's origin, without its rim."""

    reach: float

    @property
    def corners(self) -> Points:
        """An outline, for drawing."""
        return self.reach * np.exp(2j * np.pi * np.arange(48) / 48)

    def extent(self, way: complex) -> float:
        """Return how far it reaches along a unit direction."""
        return self.reach

    def furthest_from(self, place: complex) -> float:
        """Return the largest distance of any of it from a place."""
        return abs(place) + self.reach

    def holds(self, points: Points) -> Mask:
        """Tell which points are inside."""
        return np.abs(points) < self.reach


class Polygon:
    """Convex or not. No corner is further from the origin than `reach`."""

    def __init__(self, rows: ArrayLike):
        self.corners: Points = np.asarray(rows, dtype=float) @ (1, 1j)
        self.reach = float(np.abs(self.corners).max())
        self._listed: list[complex] = self.corners.tolist()
        ends = np.array([np.roll(self.corners, 1), self.corners])
        start, end = ends[:, ends[0].imag != ends[1].imag, None]  # a level edge is never crossed
        slope = (end - start).real / (end - start).imag
        edges = np.array([start.real, start.imag, end.imag, slope])
        groups = range(0, max(len(start), 1), _EDGES_AT_ONCE)
        self._edges = [tuple(edges[:, first : first + _EDGES_AT_ONCE]) for first in groups]

    @property
    def area(self) -> float:
        """The area of the fan of triangles from the first corner: zero only for a line."""
        spokes = self.corners - self.corners[0]
        return float(np.abs((spokes[:-1].conj() * spokes[1:]).imag).sum() / 2)

    def extent(self, way: complex) -> float:
        """Return how far it reaches along a unit direction."""
        return max([(corner / way).real for corner in self._listed])

    def furthest_from(self, place: complex) -> float:
        """Return the largest distance of any of it from a place."""
        return max([abs(corner - place) for corner in self._listed])

    def holds(self, points: Points) -> Mask:
        """Tell which points (n,) have an odd number of edges ahead of them, along x."""
        x, y = points.real, points.imag
        crossings = (
            np.logical_xor.reduce(((y <= y0) != (y <= y1)) & (x < x0 + (y - y0) * slope))
            for x0, y0, y1, slope in self._edges
        )
        odd: Mask = reduce(np.logical_xor, crossings)
        return odd


Shape = Circle | Polygon

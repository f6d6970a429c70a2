"""The regions that a zone can cover."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Mask
from pwa_safety_filter.geometry.se2 import Points


class Circle(NamedTuple):
    """About the body's origin, without its rim."""

    reach: float

    @property
    def corners(self) -> Points:
        """An outline, for drawing."""
        return self.reach * np.exp(2j * np.pi * np.arange(48) / 48)

    def holds(self, points: Points) -> Mask:
        """Tell which points are inside."""
        return np.abs(points) < self.reach


class Polygon:
    """Convex or not. No corner is further from the origin than `reach`."""

    def __init__(self, rows: ArrayLike):
        self.corners: Points = np.asarray(rows, dtype=float) @ (1, 1j)
        self.reach = float(np.abs(self.corners).max())
        edges = zip(np.roll(self.corners, 1).tolist(), self.corners.tolist(), strict=True)
        self._edges = [(a, b - a, b.imag) for a, b in edges if a.imag != b.imag]

    @property
    def area(self) -> float:
        """The area of the fan of triangles from the first corner: zero only for a line."""
        spokes = self.corners - self.corners[0]
        return float(np.abs((spokes[:-1].conj() * spokes[1:]).imag).sum() / 2)

    def holds(self, points: Points) -> Mask:
        """Tell which points have an odd number of edges ahead of them, along x."""
        near: Mask = np.abs(points) <= self.reach
        x, y = points.real[near], points.imag[near]
        odd = np.zeros(len(x), dtype=bool)
        for start, along, end_y in self._edges:
            spans = (y <= start.imag) != (y <= end_y)
            odd ^= spans & (x < start.real + (y - start.imag) * along.real / along.imag)
        near[near] = odd
        return near


Shape = Circle | Polygon

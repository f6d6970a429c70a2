"""What to do about pieces that overlap the body. Then the map or the pose is likely wrong."""

from __future__ import annotations

import cmath
import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask, Vector
from pwa_safety_filter.core.recovery import exit_distance, way_out
from pwa_safety_filter.filters.separating_axes import NearbyPieces
from pwa_safety_filter.geometry.support_polygon import SupportPolygon

_SMALL_OVERLAP = (
    0.1  # m that a piece may stick out of the body, and still be taken for a part of it
)
_DETOUR = 0.6  # m by which the driver's way out of an obstacle may be longer than the shortest


class Penetration:
    """`touched` (P,) are the pieces that overlap the body at `pose`."""

    def __init__(self, near: NearbyPieces, polygon: SupportPolygon, pose: Vector, touched: Mask):
        self._near, self._pose, self.touched = near, pose, touched
        sides = len(polygon.normals)
        corners = (polygon.vertices - polygon.vertices.mean()) * cmath.rect(1.0, pose[2])
        outwards = near.outwards(polygon, pose)
        depths = np.multiply.outer(corners.conj(), outwards).real.min(0) - polygon.radius
        self.centre: Array = near.gaps(polygon, pose) - depths
        """Each alternative's gap (J, P) to the middle of the body."""
        self._values = self.centre[sides:].T
        points = near.vertices[0] + 1j * near.vertices[1] - complex(pose[0], pose[1])
        normals = polygon.normals * (cmath.rect(1.0, pose[2]) if polygon.turns else 1.0)
        beyond = (points[..., None] * normals.conj()).real - polygon.supports  # (V, P, N)
        self.small_overlaps: Mask = touched & (beyond.max((0, 2)) + near.radii < _SMALL_OVERLAP)
        """Small pieces, such as a costmap's cell on a leg. Nothing is gained by fleeing them."""
        self.self_hits: Mask = self.small_overlaps & ((beyond.max(0) + beyond.min(0)).max(1) < 0)
        self.centre_inside = bool((~self.small_overlaps & (self.centre.max(0) < 0)).any())
        """Whether the middle of the body is inside an obstacle."""

    def way_out(self, asked: Vector, push: float) -> tuple[float, ...]:
        """Return the command for a `centre_inside`: as asked if that leads out, else never deeper.

        It leaves at `push` m/s at least.
        """
        normals, heading = self._near.normals.T, cmath.rect(1.0, self._pose[2])
        found = way_out(normals, self._values, math.inf)
        if found is None:
            return tuple(asked)
        wish = complex(asked[0], asked[1])
        if wish:
            along = wish * heading / abs(wish)
            distance = exit_distance(normals, self._values, np.array([along.real, along.imag]))
            if distance <= found[1] + _DETOUR:
                wish *= max(push / abs(wish), 1.0)
                return wish.real, wish.imag, asked[2]
        out = complex(*found[0]) / heading
        wish += out * max(push - (wish / out).real, 0.0)
        return wish.real, wish.imag, asked[2]

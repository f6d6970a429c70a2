"""The robot seen from above."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.maps.polygons import convex_hull
from pwa_safety_filter.perception.stance import Stance


class Outline:
    """The convex hull of `vertices` (k, 2), grown by `radius`."""

    def __init__(self, vertices: Array, radius: float):
        self.vertices, self.radius = vertices, radius
        self.arm = float(np.linalg.norm(vertices, axis=1).max()) + radius
        """No part is further from the origin, m."""
        count = 32 if radius > 0.05 else 8  # these round the corners
        angles = np.arange(count) * (360 / count)
        if len(vertices) > 2:
            hull = convex_hull(vertices)
            dx, dy = (np.roll(hull, -1, axis=0) - hull).T
            angles = np.union1d(angles, np.degrees(np.arctan2(-dx, dy)).round(9) % 360)
        normals = np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))])
        self._facets = np.column_stack([normals, -(normals @ vertices.T).max(1) - radius])

    def gaps(self, points: Array, stance: Stance) -> Array:
        """Return lower bounds on how far outside points (2 or more, n) are; negative inside."""
        facets = self._placed(stance)
        gaps: Array = (np.dot(facets[:, :2], points[:2]) + facets[:, 2:]).max(0)
        return gaps

    def covers(self, points: Array, stance: Stance) -> Mask:
        """Tell which points are inside."""
        return self.gaps(points, stance) <= 0

    def crossings(self, origin: Array, rays: Array) -> tuple[Array, Array]:
        """Return where rays (3, n) from `origin`, in the body frame, enter and leave; or 0, 0."""
        room = -np.dot(self._facets[:, :2], origin[:2]) - self._facets[:, 2:]
        rates = np.dot(self._facets[:, :2], rays[:2])
        lengths = room / np.where(np.abs(rates) < 1e-9, 1e-9, rates)
        enters = np.where(rates <= -1e-9, lengths, 0).max(0)
        leaves = np.where(rates > -1e-9, lengths, np.inf).min(0)
        meets = enters < leaves
        return np.where(meets, enters, 0.0), np.where(meets, leaves, 0.0)

    def _placed(self, stance: Stance) -> Array:
        """Return rows (a, b, c) such that a x + b y + c <= 0 inside."""
        x, y, cos, sin = stance.x, stance.y, math.cos(stance.yaw), math.sin(stance.yaw)
        to_body = (cos, sin, -cos * x - sin * y, -sin, cos, sin * x - cos * y, 0.0, 0.0, 1.0)
        return np.dot(self._facets, np.array(to_body).reshape(3, 3))

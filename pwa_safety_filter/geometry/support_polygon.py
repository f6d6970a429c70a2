"""The body as a polygon whose edges have fixed normals."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points, fan


class SupportPolygon:
    """The `normals` (N,) are the body's own, and a fan around its corners."""

    def __init__(self, body: Footprint):
        self.turns = body.turns
        directions = fan(12 if body.turns and not body.radius else 24)
        if body.turns:
            own = body.normals
            directions = np.vstack([own, directions[(directions @ own.T).max(1) < 0.9999]])
        normals = directions @ (1, 1j)
        self.normals: Points = normals[np.argsort(np.angle(normals))]
        self.vertices: Points = body.vertices @ (1, 1j)
        self.radius = body.radius
        self.arm = body.arm
        """The lever of a turn: the furthest vertex's distance from the origin, m."""
        depths = (self.vertices[:, None].conj() * self.normals).real
        self.supports: Array = depths.max(0) + body.radius
        """How far the body reaches along each normal, m."""

    def reach(self, radii: Vector) -> float:
        """Bound how far an error within these half-axes (x, y, yaw) moves any point, m."""
        return (
            math.hypot(max(radii[0], radii[1]), self.arm * radii[2]) + self.arm * radii[2] ** 2 / 2
        )

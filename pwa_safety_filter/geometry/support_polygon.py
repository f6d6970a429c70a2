"""The body with a margin around it, as a polygon whose edges have fixed normals."""

from __future__ import annotations

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points, fan


class SupportPolygon:
    """It is given by its `supports` (N,): how far it reaches along each of the `normals`, m.

    Those are the body's own, and a fan that rounds the corners of the margin.
    """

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
        arms = self.vertices[:, None].conj() * self.normals  # (K, N): depth + i lever
        self._depths, self._behind = arms.real + body.radius, np.maximum(-arms.real, 0.0)
        self.bare: Array = self._depths.max(0)
        """The supports of the body itself."""
        nx, ny = (
            np.broadcast_to(part, arms.shape) for part in (self.normals.real, self.normals.imag)
        )
        self._squares = np.stack([nx * nx, 2 * nx * ny, ny * ny, arms.imag**2], -1).reshape(-1, 4)
        # Corner n is where edges n and n + 1 meet, which is linear in their supports.
        following = np.roll(self.normals, -1)
        sine = (self.normals.conj() * following).imag
        self.spike = float(1 / np.cos(np.arcsin(sine.max()) / 2))
        """The factor by which a corner can stick out further than the margins beside it."""
        self._to_corners = np.diag(-1j * following / sine) + np.roll(
            np.diag(1j * self.normals / sine), 1, axis=0
        )

    def corners(self, supports: Array) -> Points:
        """Return the corners (..., N) of polygons (..., N)."""
        corners: Points = supports.dot(self._to_corners)
        return corners

    def margins(self, form: Vector) -> Array:
        """Return by how much the supports grow, to hold the body under every error of a set.

        The set is an ellipsoid in (x, y, yaw), and `form` is (Sxx, Sxy, Syy, Syaw) of its matrix
        in the polygon's frame. A vertex a moves along n by n . e + (a x n) yaw, so by at most
        sqrt(n' S n + (a x n)^2 Syaw). Its circle only adds to that where n . a is negative.
        """
        moved = np.sqrt(np.abs(self._squares.dot(form))).reshape(self._depths.shape)
        reach: Array = np.maximum.reduce(self._depths + moved + self._behind * (form[3] / 2))
        return reach - self.bare

    def margins_along(self, margins: Array, directions: Points) -> Array:
        """Return how far beyond the body a grown polygon reaches in any unit directions."""
        turned = directions.conj()[:, None]
        grown = (turned * self.corners(self.bare + margins)).real.max(1)
        beyond: Array = grown - (turned * self.vertices).real.max(1) - self.radius
        return beyond

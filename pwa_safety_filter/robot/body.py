"""The robot's shape: a convex polygon in the body frame, grown by a radius."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.maps.polygons import checked_polygon, convex_hull
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.planar import rotation


def fan(count: int) -> Array:
    """Return `count` evenly spaced unit vectors, the first along x."""
    angles = np.arange(count) * (math.tau / count)
    directions: Array = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    return directions


class Body:
    """`vertices` (k, 2), counter-clockwise in metres; one point at the origin with no footprint."""

    def __init__(self, footprint: Array | None = None, radius: float = 0.0):
        self.vertices = np.zeros((1, 2)) if footprint is None else convex_hull(footprint)
        self.radius = radius
        self.turns = footprint is not None
        """Whether the heading matters to what the body touches."""
        self.arm = float(np.linalg.norm(self.vertices, axis=1).max())
        """The furthest vertex's distance from the origin, m."""

    @classmethod
    def for_settings(cls, settings: Settings) -> Body:
        """Build the configured body. A footprint that is not convex counts as its hull."""
        points = settings["robot.footprint"]
        footprint = None if points is None else checked_polygon(points, "robot.footprint")
        return cls(footprint, settings["robot.radius"])

    @property
    def normals(self) -> Array:
        """The edges' outward unit normals; none for a point."""
        if not self.turns:
            return np.empty((0, 2))
        edges = np.roll(self.vertices, -1, axis=0) - self.vertices
        normals: Array = edges[:, ::-1] * (1, -1) / np.linalg.norm(edges, axis=1)[:, None]
        return normals

    @property
    def narrow_way(self) -> Array:
        """The unit direction in which the body is narrowest."""
        normals = self.normals if self.turns else np.eye(2)
        direction: Array = normals[np.ptp(self.vertices @ normals.T, axis=0).argmin()]
        return direction

    @property
    def width(self) -> float:
        """The least distance between two parallel walls that the body fits between, m."""
        return float(np.ptp(self.vertices @ self.narrow_way)) + 2 * self.radius

    def outline(self, pose: Vector) -> Array:
        """Return the grown body at a pose, as a polygon (n, 2); a single point if it is one."""
        points = self.vertices
        if self.radius:
            points = convex_hull((points[:, None] + self.radius * fan(32)).reshape(-1, 2))
        outline: Array = points @ rotation(pose[2]) + (pose[0], pose[1])
        return outline

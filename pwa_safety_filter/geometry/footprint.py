"""The robot's shape: a convex polygon in the body frame, grown by a radius."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask, Vector
from pwa_safety_filter.geometry.polygons import checked_polygon, convex_hull
from pwa_safety_filter.geometry.se2 import fan, rotation
from pwa_safety_filter.geometry.se3 import BodyPose


class Footprint:
    """The convex hull of `points` (k, 2) in the body frame, grown by `radius`; both in metres.

    With no points it is a disc about the origin, or the origin alone.
    """

    def __init__(self, points: Array | None = None, radius: float = 0.0):
        self.vertices = np.zeros((1, 2)) if points is None else convex_hull(points)
        """The hull's corners (k, 2), counter-clockwise."""
        self.radius = radius
        self.turns = points is not None
        """Whether the heading matters to what the body touches."""
        self.arm = float(np.linalg.norm(self.vertices, axis=1).max())
        """The lever arm of a turn: the furthest vertex's distance from the origin, m."""
        self.circumscribed_radius = self.arm + radius
        """No part of the body is further from the origin, m."""

    @classmethod
    def checked(cls, points: Sequence[Vector] | None, radius: float) -> Footprint:
        """Build it from `robot.footprint` and `robot.radius`, or raise ConfigurationError."""
        return cls(None if points is None else checked_polygon(points, "robot.footprint"), radius)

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

    def travel(self, start: Vector, end: Vector) -> float:
        """Bound how far any part of the body moves between two poses (x, y, yaw), m."""
        turn = abs(math.remainder(end[2] - start[2], math.tau))
        return math.hypot(end[0] - start[0], end[1] - start[1]) + turn * self.circumscribed_radius

    def gaps(self, points: Array, pose: BodyPose) -> Array:
        """Return lower bounds (n,) on how far points (2 or more, n) are outside the body at a pose.

        They are negative inside.
        """
        x, y, cos, sin = pose.x, pose.y, math.cos(pose.yaw), math.sin(pose.yaw)
        to_body = (cos, sin, -cos * x - sin * y, -sin, cos, sin * x - cos * y, 0.0, 0.0, 1.0)
        facets = np.dot(self._facets, np.array(to_body).reshape(3, 3))
        gaps: Array = (np.dot(facets[:, :2], points[:2]) + facets[:, 2:]).max(0)
        return gaps

    def covers(self, points: Array, pose: BodyPose) -> Mask:
        """Tell which points (2 or more, n) are inside the body at a pose."""
        return self.gaps(points, pose) <= 0

    def crossings(self, origin: Array, rays: Array) -> tuple[Array, Array]:
        """Return where rays (3, n) from `origin`, in the body frame, enter and leave; or 0, 0."""
        room = -np.dot(self._facets[:, :2], origin[:2]) - self._facets[:, 2:]
        rates = np.dot(self._facets[:, :2], rays[:2])
        lengths = room / np.where(np.abs(rates) < 1e-9, 1e-9, rates)
        enters = np.where(rates <= -1e-9, lengths, 0).max(0)
        leaves = np.where(rates > -1e-9, lengths, np.inf).min(0)
        meets = enters < leaves
        return np.where(meets, enters, 0.0), np.where(meets, leaves, 0.0)

    @cached_property
    def _facets(self) -> Array:
        """Rows (a, b, c) such that a x + b y + c <= 0 inside: the edges, and a fan for corners."""
        count = 32 if self.radius > 0.05 else 8
        own = np.degrees(np.arctan2(self.normals[:, 1], self.normals[:, 0])).round(9) % 360
        angles = np.radians(np.union1d(np.arange(count) * (360 / count), own))
        normals = np.column_stack([np.cos(angles), np.sin(angles)])
        return np.column_stack([normals, -(normals @ self.vertices.T).max(1) - self.radius])

"""Measures clearance with shapely, apart from the filter's own geometry."""

from __future__ import annotations

import math

import numpy as np
from shapely.geometry import LineString, Point, Polygon

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import rotation
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles

FURTHEST = 1.0
"""Clearances are reported up to this, m."""


class GroundTruth:
    """The distance from a body to the obstacles; zero or less is a contact."""

    def __init__(self, obstacles: ConvexObstacles, body: Footprint):
        rings = obstacles.polygons(obstacles.extent(padding=1e5))
        self._polygons = [Polygon(ring) for ring in rings]
        self._low = np.reshape([ring.min(0) for ring in rings], (-1, 2))
        self._high = np.reshape([ring.max(0) for ring in rings], (-1, 2))
        self._body = body

    def clearance(self, poses: Array) -> float:
        """Return the least clearance along poses (k, 3) that follow each other closely."""
        body, least = self._body, FURTHEST + self._body.radius
        for first in range(0, max(len(poses) - 1, 1), 10):
            part = poses[first : first + 11]
            if body.turns:
                shapes = [Polygon(body.vertices @ rotation(p[2]) + p[:2]) for p in part]
            else:
                moves = np.ptp(part[:, :2], axis=0).any()
                shapes = [LineString(part[:, :2]) if moves else Point(part[0, :2])]
            low, high = part[:, :2].min(0) - least - body.arm, part[:, :2].max(0) + least + body.arm
            for i in np.flatnonzero(((self._low <= high) & (self._high >= low)).all(1)):
                least = min(least, *map(self._polygons[i].distance, shapes))
        return float(least - body.radius)

    def contacts(self, poses: Array) -> int:
        """Return how many separate times the body touches something along a path."""
        touching = [self.clearance(poses[i : i + 6]) <= 0 for i in range(0, len(poses), 5)]
        return int(np.count_nonzero(np.diff([0, *touching]) > 0))


def clearest_pose(
    ground_truth: GroundTruth, obstacles: ConvexObstacles
) -> tuple[float, float, float]:
    """Return the origin if there is room, else the clearest of some poses spread over the map."""
    x0, y0, x1, y1 = obstacles.extent(padding=0.0)
    best, room = (0.0, 0.0, 0.0), ground_truth.clearance(np.zeros((1, 3)))
    if room < 0.2:
        for pose in np.random.default_rng(0).uniform(
            (x0, y0, -math.pi), (x1, y1, math.pi), (500, 3)
        ):
            room, best = max(
                (room, best), (ground_truth.clearance(pose[None]), tuple(pose.tolist()))
            )
            if room >= 0.9 * FURTHEST:
                break
    return best

"""The alternatives that each piece offers to the search.

A piece has some twenty separating lines, and most differ little. It offers those that leave the
most room for each of a few ways to go. That makes a step in clutter about twice as fast.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.filters.footprint.approach import Approach
from pwa_safety_filter.filters.footprint.broad_phase import Scene
from pwa_safety_filter.filters.footprint.certificate import BARRED, Lines
from pwa_safety_filter.filters.footprint.plan import Plan
from pwa_safety_filter.geometry.se2 import pairs
from pwa_safety_filter.geometry.support_polygon import SupportPolygon

_NEARLY_BEST = 0.02  # m; within a margin, lines this close to the best one still count
_SWERVE = cmath.rect(1.0, math.radians(50))
_EARLIER = np.tri(6, k=-1, dtype=bool)


def alternatives(
    scene: Scene,
    polygon: SupportPolygon,
    approach: Approach,
    stop: Plan,
    asked: Vector,
    last: Vector,
) -> Lines:
    """Return lines (P, 6): for the asked way, a stop, the last way, two swerves, and any turn.

    As in the paper's swept rule, a line counts only if the robot is outside it and its margin.
    """
    pose, near, gaps, best = scene
    (x, y, yaw), (gx, gy, gw) = stop.stop.rest, stop.dynamics.gain

    def lead(command: Vector) -> tuple[complex, complex]:
        """Return the shift and the heading that the approach leaves room for."""
        travel = complex(gx * command[0], gy * command[1]) * cmath.rect(1.0, yaw)
        heading = cmath.rect(1.0, yaw + gw * command[2] / approach.rate)
        return travel * approach.room_for(abs(travel)) / (abs(travel) + 1e-3), heading

    (ahead, turned), level = lead(asked), cmath.rect(1.0, yaw)
    swerves = (ahead * _SWERVE, level), (ahead / _SWERVE, level)
    # The last two rows are the body's origin at the stop, and the body where it is now.
    now = complex(pose[0] - x, pose[1] - y), cmath.rect(1.0, pose[2])
    ways = np.array([(ahead, turned), (0, level), lead(last), *swerves, (0, 0), now])
    corners = ways[:, :1] + ways[:, 1:] * polygon.vertices
    normals, margin = near.outwards(polygon, pose), stop.widths[0] * polygon.reach(stop.radii)
    depths = pairs(corners).dot(pairs(normals).T).reshape(*corners.shape, *gaps.shape).min(1)
    least = np.minimum(np.maximum(best - _NEARLY_BEST, np.minimum(best, 0.0)), margin)
    room = depths[:-1] + (np.where(gaps >= least, gaps, BARRED) - depths[-1])
    chosen = (room.argmax(1) * len(best) + np.arange(len(best))).T
    is_repeated = ((chosen[..., None] == chosen[:, None]) & _EARLIER).any(2)
    return Lines(
        polygon, pose, normals.take(chosen), np.where(is_repeated, BARRED, gaps.take(chosen))
    )

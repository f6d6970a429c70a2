"""What one sensor has seen and not seen through, in the odometry's frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.voxel_filter import VoxelFilter

TIDY_EVERY = 5
"""Points fade, and those of a cell are merged, once in this many readings."""

CLOSE = 0.5
"""A point this near the body (m) never fades: the robot may be waiting at it."""

MOST_DRIFT = 0.1
"""A point grows by no more than this, m."""

_STRIDE = 0.1  # travel is counted in steps of this (m), so that a gait's sway adds none
_FEW = 3000


class Discs(NamedTuple):
    """Every remembered return, with its noise and drift, lies in one of these."""

    centres: NDArray[np.complex128]
    radii: Array


class MemoryRules(NamedTuple):
    """What is kept, and how large it counts. Lengths are in metres."""

    body: Footprint
    horizon: float  # nothing further from the body is kept
    noise: float  # the standard deviation of a range
    span: float  # the travel after which a point is forgotten
    drift: float  # the growth of a point for each metre of travel


class ObstacleMemory:
    """The newest return of each cell of side `cell` (m). Another thread may call `discs`.

    Points fade with travel and not with time: standing still tells nothing of a blind zone.
    """

    def __init__(self, cell: float):
        self.cells = VoxelFilter(cell)
        self._rows = np.empty((4, 0))  # x, y, z, and the travel when it was seen
        self._travel = 0.0
        self._milestone: BodyPose | None = None
        self._readings = 0
        # Each occupied cell's centre, and the travel since it was seen. Replaced whole.
        self._occupied: tuple[Points, Array] = np.empty(0, complex), np.empty(0)

    def discs(self, rules: MemoryRules) -> Discs:
        """Return a disc for each occupied cell, in the odometry's frame."""
        centres, travelled = self._occupied
        radius = 2 * rules.noise + self.cells.side / math.sqrt(2)
        return Discs(centres, np.minimum(travelled * rules.drift, MOST_DRIFT) + radius)

    @property
    def points(self) -> Array:
        """The remembered returns, (3, n)."""
        return self._rows[:3]

    def update(self, hits: Array, cleared: Mask, body_pose: BodyPose, rules: MemoryRules) -> None:
        """Drop those of `points` that are `cleared`, and add `hits` (3, n)."""
        self._advance(body_pose, rules.body)
        old = self._rows.compress(~cleared, axis=1) if rules.span else self._rows[:, :0]
        self._readings += 1
        tidy = self._readings % TIDY_EVERY == 0
        if tidy:  # where the body is, nothing else is
            gaps = rules.body.gaps(old, body_pose)
            limit = np.where(old[3] >= self._travel - rules.span, rules.horizon, CLOSE)
            old = old.compress((gaps > 0) & (gaps <= limit), axis=1)
        count = old.shape[1]
        rows = np.empty((4, count + hits.shape[1]))
        rows[:, :count], rows[:3, count:], rows[3, count:] = old, hits, self._travel
        many = rows.shape[1] > _FEW
        if tidy or many:
            rows = rows.take(self.cells.last_in_each(rows[:3]), axis=1)
        self._rows = rows
        if many:  # a step should not pay for each layer
            rows = rows.take(self.cells.last_in_each(rows[:2]), axis=1)
        self._occupied = self.cells.centres(rows), self._travel - rows[3]

    def _advance(self, body_pose: BodyPose, body: Footprint) -> None:
        last = self._milestone = self._milestone or body_pose
        turn = abs(math.remainder(body_pose.yaw - last.yaw, math.tau))
        moved = math.hypot(body_pose.x - last.x, body_pose.y - last.y) + turn * body.arm
        if moved >= _STRIDE:
            self._travel, self._milestone = self._travel + moved, body_pose

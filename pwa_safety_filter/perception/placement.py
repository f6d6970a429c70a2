"""Where a sensor and the body are, in three dimensions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array


class Rigid(NamedTuple):
    """Takes points p (3, n) to rotation @ p + origin."""

    rotation: Array  # (3, 3)
    origin: Array  # (3, 1)

    @classmethod
    def of(cls, x: float, y: float, z: float, roll: float, pitch: float, yaw: float) -> Rigid:
        """Build from a pose, with ROS's angles: about the fixed x, y and z axes in turn."""
        cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
        cy, sy = math.cos(yaw), math.sin(yaw)
        rows = np.array(
            (
                *(cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, x),
                *(sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, y),
                *(-sp, cp * sr, cp * cr, z),
            ),
            dtype=float,
        ).reshape(3, 4)
        return cls(rows[:, :3], rows[:, 3:])

    def apply(self, points: Array) -> Array:
        """Return points of the inner frame in the outer one."""
        return np.dot(self.rotation, points) + self.origin

    def undo(self, points: Array) -> Array:
        """Return points of the outer frame in the inner one."""
        return np.dot(self.rotation.T, points - self.origin)

    def carrying(self, inner: Rigid) -> Rigid:
        """Return `inner`, given in this frame, in the outer one."""
        return Rigid(np.dot(self.rotation, inner.rotation), self.apply(inner.origin))


class Stance(NamedTuple):
    """The body's pose in the odometry's frame (m, rad). Positive pitch lowers the nose."""

    x: float
    y: float
    yaw: float
    roll: float = 0.0
    pitch: float = 0.0

    def frame(self, base_height: float) -> Rigid:
        """Return the body frame, whose z counts from the floor, tilted about the base."""
        frame = Rigid.of(self.x, self.y, base_height, self.roll, self.pitch, self.yaw)
        if base_height:
            frame.origin[:, 0] -= base_height * frame.rotation[:, 2]
        return frame

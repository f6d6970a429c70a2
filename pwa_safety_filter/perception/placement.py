"""Where a sensor and the body are, in three dimensions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array


class Rigid:
    """Takes points p (3, n) to rotation @ p + origin. `matrix` is homogeneous, (4, 4)."""

    def __init__(self, matrix: Array):
        self.matrix, self.rotation, self.origin = matrix, matrix[:3, :3], matrix[:3, 3:]

    @classmethod
    def of(
        cls, x: float, y: float, z: float, roll: float, pitch: float, yaw: float, pivot: float = 0.0
    ) -> Rigid:
        """Build from a pose. It turns about the fixed x, y and z axes in turn, at z = `pivot`."""
        cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
        cy, sy = math.cos(yaw), math.sin(yaw)
        zx, zy, zz = cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr
        rows = (
            *(cy * cp, cy * sp * sr - sy * cr, zx, x - pivot * zx),
            *(sy * cp, sy * sp * sr + cy * cr, zy, y - pivot * zy),
            *(-sp, cp * sr, zz, z + pivot * (1 - zz)),
            *(0.0, 0.0, 0.0, 1.0),
        )
        return cls(np.array(rows).reshape(4, 4))

    def apply(self, points: Array) -> Array:
        """Return points of the inner frame in the outer one."""
        return np.dot(self.rotation, points) + self.origin

    def undo(self, points: Array) -> Array:
        """Return points of the outer frame in the inner one."""
        return np.dot(self.rotation.T, points - self.origin)

    def carrying(self, inner: Rigid) -> Rigid:
        """Return `inner`, given in this frame, in the outer one."""
        return Rigid(np.dot(self.matrix, inner.matrix))


class Stance(NamedTuple):
    """The body's pose in the odometry's frame (m, rad). Positive pitch lowers the nose."""

    x: float
    y: float
    yaw: float
    roll: float = 0.0
    pitch: float = 0.0

    def frame(self, base_height: float) -> Rigid:
        """Return the body frame, whose z counts from the floor, tilted about the base."""
        return Rigid.of(self.x, self.y, 0.0, self.roll, self.pitch, self.yaw, base_height)

"""A robot on ground that is the same for every y, seen by exact rays. It needs no MuJoCo."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from test.walks import Walk

FAR = 30


def profile(*corners):
    """Return the segments through corners (x, z), with level ground before and after them."""
    points = np.array([(-FAR, corners[0][1]), *corners, (FAR, corners[-1][1])], dtype=float)
    return np.stack([points[:-1], points[1:]], axis=1)


def ramp(degrees, start=2.0, length=2.0):
    return profile((start, 0), (start + length, length * math.tan(math.radians(degrees))))


def stairs(rise, run=0.28, count=6, start=2.0):
    edges = [(start + k * run, (k + up) * rise) for k in range(count) for up in (0, 1)]
    return profile(*edges)


def box(x, z, length, height):
    ring = np.array([(x, z), (x, z + height), (x + length, z + height), (x + length, z), (x, z)])
    return np.stack([ring[:-1], ring[1:]], axis=1)


class Hillside(Walk):
    """`things` are segments that are not walked on. Nothing returns from within `black` (x, x).

    The body walks `crouch` lower than the filter is told. The odometry's frame is pitched by
    `off_level`.
    """

    def __init__(self, sensor, ground, things=(), black=(0, 0), crouch=0.0, off_level=0.0, **more):
        super().__init__(sensor, **more)
        self.ground, self.segments = ground, np.vstack([ground, *things])
        self.black, self.crouch, self.off_level = black, crouch, off_level

    def blockers(self):
        return {facet.label for facet in self.filter.explain().facets}

    def _height(self, x):
        return np.interp(x, *self.ground[:, 0].T)

    def _read(self, pose):
        (x, y, yaw), model = pose, self.model
        behind, ahead = self._height([x - 0.2, x + 0.2])
        slope = Rotation.from_euler("y", -math.atan2(ahead - behind, 0.4))
        body = slope * Rotation.from_euler("z", yaw)
        trunk = x, y, (behind + ahead) / 2 + model.base_height - self.crouch
        eye = trunk + body.apply(np.subtract(model.mount[:3], (0, 0, model.base_height)))
        rays = (body * Rotation.from_euler("xyz", model.mount[3:])).apply(self.lidar.rays)
        ends = self.segments @ (1, 1j) - complex(eye[0], eye[2])
        ends = ends[..., None] / (rays[:, 0] + 1j * rays[:, 2])  # along and across each ray
        first, last = ends[:, 0], ends[:, 1]
        with np.errstate(all="ignore"):
            ranges = (first.real * last.imag - last.real * first.imag) / (last.imag - first.imag)
        ranges = np.where((first.imag * last.imag <= 0) & (ranges > 0), ranges, np.inf).min(0)
        reached = eye[0] + np.minimum(ranges, FAR) * rays[:, 0]
        ranges[(ranges > 10) | ((self.black[0] < reached) & (reached < self.black[1]))] = np.inf
        told = (Rotation.from_euler("y", self.off_level) * body).as_euler("xyz")
        return ranges + self.rng.normal(0, model.noise, len(ranges)), told[:2]

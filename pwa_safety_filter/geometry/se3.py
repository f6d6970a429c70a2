"""Where one frame is in another, in three dimensions. Plain floats: it runs for every message."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector, checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se2 import Pose

STEEPEST = math.radians(60)
"""A frame that is tilted further has no planar pose."""


def cross(a: Vector, b: Vector) -> Pose:
    """Return the cross product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


class Transform3D(NamedTuple):
    """A position (m) and a unit quaternion. `a @ b` is b, given in a, in a's own parent."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    qx: float = 0.0
    qy: float = 0.0
    qz: float = 0.0
    qw: float = 1.0

    @classmethod
    def of(cls, numbers: Vector) -> Transform3D:
        """Take (x, y, yaw), (x, y, z, roll, pitch, yaw) as in a URDF, or all seven fields."""
        if len(numbers) == 7:
            return cls(*numbers)
        if len(numbers) == 3:
            x, y, yaw = numbers
            return cls(x, y, qz=math.sin(yaw / 2), qw=math.cos(yaw / 2))
        x, y, z, roll, pitch, yaw = numbers
        cr, sr, cp, sp = (
            math.cos(roll / 2),
            math.sin(roll / 2),
            math.cos(pitch / 2),
            math.sin(pitch / 2),
        )
        i, j, k, w = sr * cp, cr * sp, -sr * sp, cr * cp
        cy, sy = math.cos(yaw / 2), math.sin(yaw / 2)
        return cls(x, y, z, cy * i - sy * j, cy * j + sy * i, cy * k + sy * w, cy * w - sy * k)

    @classmethod
    def checked(cls, position: Vector, quaternion: Vector, name: str) -> Transform3D:
        """Normalise a quaternion (x, y, z, w), or raise InputError."""
        size = math.hypot(*quaternion)
        if not 0.5 < size < 2:
            raise InputError(
                f"{name} has the quaternion {tuple(quaternion)}, which is not a rotation"
            )
        x, y, z = position
        # A planar driver may leave the height undefined.
        position = checked_vector((x, y, z if math.isfinite(z) else 0.0), 3, name)
        return cls(*position, *(part / size for part in quaternion))

    @classmethod
    def from_fields(cls, position: Any, orientation: Any, name: str) -> Transform3D:
        """The same, from anything with a message's fields."""
        quaternion = orientation.x, orientation.y, orientation.z, orientation.w
        return cls.checked((position.x, position.y, position.z), quaternion, name)

    def rotate(self, vector: Vector) -> Pose:
        """Return a vector, given along this frame's axes, along the parent's."""
        axis = self[3:6]
        once = cross(axis, vector)
        twice = cross(axis, once)
        (x, y, z), (a, b, c), (i, j, k), w = vector, once, twice, self.qw
        return x + 2 * (w * a + i), y + 2 * (w * b + j), z + 2 * (w * c + k)

    def __matmul__(self, inner: Transform3D) -> Transform3D:
        (x, y, z), (i, j, k) = self.rotate(inner[:3]), cross(self[3:6], inner[3:6])
        return Transform3D(
            self.x + x,
            self.y + y,
            self.z + z,
            self.qw * inner.qx + inner.qw * self.qx + i,
            self.qw * inner.qy + inner.qw * self.qy + j,
            self.qw * inner.qz + inner.qw * self.qz + k,
            self.qw * inner.qw - self.qx * inner.qx - self.qy * inner.qy - self.qz * inner.qz,
        )

    def inverse(self) -> Transform3D:
        """Return the parent in this frame."""
        back = Transform3D(0.0, 0.0, 0.0, -self.qx, -self.qy, -self.qz, self.qw)
        return back @ Transform3D(-self.x, -self.y, -self.z)

    def toward(self, other: Transform3D, share: float) -> Transform3D:
        """Return the placement that is a share of the way to a near one."""
        sign = math.copysign(1.0, sum(a * b for a, b in zip(self[3:], other[3:], strict=True)))
        ends = (*other[:3], *(sign * part for part in other[3:]))
        mixed = [a + share * (b - a) for a, b in zip(self, ends, strict=True)]
        size = math.hypot(*mixed[3:])
        return Transform3D(*mixed[:3], *(part / size for part in mixed[3:]))

    @property
    def rotation(self) -> Array:
        """The matrix (3, 3) that does what `rotate` does."""
        x, y, z, w = self[3:]
        rows = (
            *(1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
            *(2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
            *(2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
        )
        return np.array(rows).reshape(3, 3)

    @property
    def origin(self) -> Array:
        """The position as a column (3, 1)."""
        return np.array(self[:3], dtype=float)[:, None]

    def apply(self, points: Array) -> Array:
        """Return points (3, n) of this frame in the parent."""
        return np.dot(self.rotation, points) + self.origin

    def undo(self, points: Array) -> Array:
        """Return points (3, n) of the parent in this frame."""
        return np.dot(self.rotation.T, points - self.origin)

    @property
    def upright(self) -> float:
        """The cosine of `tilt`."""
        return 1 - 2 * (self.qx * self.qx + self.qy * self.qy)

    @property
    def tilt(self) -> float:
        """The angle (rad) between this frame's z axis and the parent's."""
        return 2 * math.atan2(math.hypot(self.qx, self.qy), math.hypot(self.qz, self.qw))

    @property
    def yaw(self) -> float:
        """The heading (rad) of the x axis."""
        x, y, z, w = self[3:]
        return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)

    @property
    def roll_and_pitch(self) -> tuple[float, float]:
        """The other two angles (rad), as in a URDF."""
        x, y, z = self.inverse().rotate((0.0, 0.0, 1.0))
        return math.atan2(y, z), math.atan2(-x, math.hypot(y, z))

    def planar(self, name: str, remedy: str = "") -> Pose:
        """Return (x, y, yaw), or raise InputError."""
        if self.tilt > STEEPEST:
            raise InputError(
                f"{name} is tilted by over 60 degrees, so it has no planar pose{remedy}"
            )
        return self.x, self.y, self.yaw


IDENTITY = Transform3D()


class BodyPose(NamedTuple):
    """The body's pose in the odometry's frame (m, rad). Positive pitch lowers the nose."""

    x: float
    y: float
    yaw: float
    roll: float = 0.0
    pitch: float = 0.0

    @classmethod
    def of(cls, body: Transform3D) -> BodyPose:
        """Take a pose in three dimensions, but for its height."""
        return cls(body.x, body.y, body.yaw, *body.roll_and_pitch)

    def place(self, mount: Transform3D, base_height: float) -> Transform3D:
        """Return a frame that is fixed to the body. Heights are from the floor, in both frames."""
        base = Transform3D.of((self.x, self.y, base_height, self.roll, self.pitch, self.yaw))
        return base @ Transform3D(mount.x, mount.y, mount.z - base_height, *mount[3:])

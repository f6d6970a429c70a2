"""Poses (x, y, yaw) and velocities (vx, vy, wz) in the plane: turning and composing them."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector

Pose = tuple[float, float, float]

ZERO = (0.0, 0.0, 0.0)


def rotation(yaw: float) -> Array:
    """Return the matrix that turns row vectors by `yaw`: `points @ rotation(yaw)`."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array((cos, sin, -sin, cos)).reshape(2, 2)


def turned(vector: Vector | Array, yaw: float) -> Array:
    """Return (x, y, yaw or yaw rate) with its planar part turned by `yaw`."""
    return np.array([*np.dot(vector[:2], rotation(yaw)), vector[2]])


def compose(outer: Vector, inner: Vector) -> Pose:
    """Return `inner`, given in the frame whose pose is `outer`, in outer's own frame."""
    cos, sin = math.cos(outer[2]), math.sin(outer[2])
    x, y, yaw = inner
    return outer[0] + cos * x - sin * y, outer[1] + sin * x + cos * y, outer[2] + yaw

"""Poses (x, y, yaw) and velocities (vx, vy, wz) in the plane: turning and composing them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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


def relative(outer: Vector, pose: Vector) -> Pose:
    """Return a pose in the frame whose pose is `outer`. It undoes `compose`."""
    return compose((0.0, 0.0, -outer[2]), (pose[0] - outer[0], pose[1] - outer[1], pose[2]))


def compose(outer: Vector, inner: Vector) -> Pose:
    """Return `inner`, given in the frame whose pose is `outer`, in outer's own frame."""
    cos, sin = math.cos(outer[2]), math.sin(outer[2])
    x, y, yaw = inner
    return outer[0] + cos * x - sin * y, outer[1] + sin * x + cos * y, outer[2] + yaw


Points = NDArray[Any]
"""Points or directions in the plane as complex numbers, x + iy, so that turning is a product."""


def pairs(points: Points) -> Array:
    """Return contiguous points as rows (x, y), with no copy."""
    return points.view(np.float64).reshape(-1, 2)


def fan(count: int) -> Array:
    """Return `count` evenly spaced unit vectors, the first along x."""
    angles = np.arange(count) * (math.tau / count)
    directions: Array = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    return directions


def stride(pose: Vector, forward: float, left: float, turn: float) -> Pose:
    """Return the pose after a steady twist has covered these distances along its axes."""
    x, y, yaw = pose
    chord = math.sin(turn / 2) / (turn / 2) if abs(turn) > 1e-9 else 1.0
    cos, sin = chord * math.cos(yaw + turn / 2), chord * math.sin(yaw + turn / 2)
    return x + cos * forward - sin * left, y + sin * forward + cos * left, yaw + turn


class TimedPose(NamedTuple):
    """A planar pose (m, rad) that was true at `stamp` seconds."""

    stamp: float
    x: float
    y: float
    yaw: float

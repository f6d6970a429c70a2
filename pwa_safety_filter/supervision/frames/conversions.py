"""Planar poses, velocities and times from ROS-shaped data."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.se2 import Pose
from pwa_safety_filter.geometry.se3 import Transform3D

Locate = Callable[[str, str, float], Vector]
"""(target frame, source frame, now) to the source in the target, in a form that `Transform3D.of`
takes. It may raise StopRequired."""

Recall = Callable[[str, str, float, float, float], Vector]
"""The same with two more: a moment, for which a later transform gives way to an earlier one, and
the age that the newest may have."""


def planar(position: Any, orientation: Any, name: str) -> Pose:
    """Return (x, y, yaw) from anything with a message's fields, or raise InputError."""
    return Transform3D.from_fields(position, orientation, name).planar(name)


def odometry_pose(message: Any) -> Pose:
    """Return (x, y, yaw) of an Odometry, or raise InputError."""
    pose = message.pose.pose
    return planar(pose.position, pose.orientation, "the odometry's pose")


def components(vector: Any) -> Pose:
    """Return (x, y, z) of a Vector3."""
    return vector.x, vector.y, vector.z


def seconds(stamp: Any) -> float:
    """Return a message's stamp in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def planar_twist(message: Any) -> Pose:
    """Return (vx, vy, wz) of a Twist, a TwistStamped or a TwistWithCovariance."""
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.linear.y, twist.angular.z

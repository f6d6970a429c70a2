"""Planar poses, velocities and times from ROS-shaped data."""

from __future__ import annotations

import math
from typing import Any

from pwa_safety_filter.core.arrays import checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.robot.planar import Pose


def planar(position: Any, orientation: Any, name: str) -> Pose:
    """Return (x, y, yaw) from anything with a message's fields, or raise InputError."""
    x, y, z, w = quaternion = orientation.x, orientation.y, orientation.z, orientation.w
    size = x * x + y * y + z * z + w * w
    if not 0.25 < size < 4:
        raise InputError(f"{name} has the quaternion {quaternion}, which is no rotation")
    if x * x + y * y > size / 4:
        raise InputError(f"{name} is tilted by over 60 degrees, so it has no planar pose")
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    px, py, _ = checked_vector((position.x, position.y, yaw), 3, name)
    return px, py, yaw


def odometry_pose(message: Any) -> Pose:
    """Return (x, y, yaw) of an Odometry, or raise InputError."""
    pose = message.pose.pose
    return planar(pose.position, pose.orientation, "the odometry's pose")


def seconds(stamp: Any) -> float:
    """Return a message's stamp in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def planar_twist(message: Any) -> Pose:
    """Return (vx, vy, wz) of a Twist, a TwistStamped or a TwistWithCovariance."""
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.linear.y, twist.angular.z

"""Reads commands, odometry and transforms from their bytes.

rclpy builds every nested message twice, which takes several times as long. What is not plain CDR is
left to it.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from types import SimpleNamespace as Fields
from typing import Any

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from pwa_safety_filter.geometry.se2 import Pose
from pwa_safety_filter.supervision.frames.conversions import planar_twist

_LITTLE_ENDIAN = b"\0\1"
_START = 4  # bytes before the message, from whose end on its fields are aligned
_COUNT, _STAMP = struct.Struct("<I"), struct.Struct("<iI")
_POSE, _TWIST = struct.Struct("<7d"), struct.Struct("<6d")
_POSE_AND_TWIST = struct.Struct("<7d288x6d")  # with the pose's covariance between them

Link = tuple[int, int, str, str, tuple[float, ...]]
"""A transform's seconds, nanoseconds, parent and child, and its x, y, z and quaternion."""


def odometry_of(data: bytes) -> Any:
    """Return something with an Odometry's fields, but for its covariances."""
    if data[:2] != _LITTLE_ENDIAN:
        return deserialize_message(data, Odometry)
    sec, nanosec, frame, child, at = _head(data, _START)
    x, y, z, qx, qy, qz, qw, vx, vy, vz, wx, wy, wz = _POSE_AND_TWIST.unpack_from(data, at)
    pose = Fields(position=Fields(x=x, y=y, z=z), orientation=Fields(x=qx, y=qy, z=qz, w=qw))
    twist = Fields(linear=Fields(x=vx, y=vy, z=vz), angular=Fields(x=wx, y=wy, z=wz))
    return Fields(
        header=Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame),
        child_frame_id=child,
        pose=Fields(pose=pose),
        twist=Fields(twist=twist),
    )


def twist_of(data: bytes, kind: Any) -> Pose:
    """Return (vx, vy, wz) of a Twist or a TwistStamped. `kind` is that class."""
    if data[:2] != _LITTLE_ENDIAN:
        return planar_twist(deserialize_message(data, kind))
    at = _START
    if kind is TwistStamped:
        at = _text(data, at + _STAMP.size)[1]
    vx, vy, _, _, _, wz = _TWIST.unpack_from(data, at + (_START - at) % 8)
    return vx, vy, wz


def links_of(data: bytes, kind: Any) -> Iterator[Link]:
    """Yield the transforms of a TFMessage. `kind` is that class, which not every ROS has."""
    if data[:2] != _LITTLE_ENDIAN:
        for link in deserialize_message(data, kind).transforms:
            stamp, at, turn = link.header.stamp, link.transform.translation, link.transform.rotation
            numbers = at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w
            yield stamp.sec, stamp.nanosec, link.header.frame_id, link.child_frame_id, numbers
        return
    at = _START + _COUNT.size
    for _ in range(_COUNT.unpack_from(data, _START)[0]):
        sec, nanosec, parent, child, at = _head(data, at)
        yield sec, nanosec, parent, child, _POSE.unpack_from(data, at)
        at += _POSE.size


def _head(data: bytes, at: int) -> tuple[int, int, str, str, int]:
    """Return a header, the child frame after it, and where the next double is."""
    sec, nanosec = _STAMP.unpack_from(data, at)
    frame, at = _text(data, at + _STAMP.size)
    child, at = _text(data, at + -at % 4)
    return sec, nanosec, frame, child, at + (_START - at) % 8


def _text(data: bytes, at: int) -> tuple[str, int]:
    start = at + _COUNT.size
    end = start + _COUNT.unpack_from(data, at)[0]
    return data[start:end].rstrip(b"\0").decode(errors="replace"), end

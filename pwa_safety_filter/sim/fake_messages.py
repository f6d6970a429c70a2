"""Plain objects with the fields of ROS messages, to run the supervision without ROS."""

from __future__ import annotations

from types import SimpleNamespace as Fields
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.supervision.stop import NoSuchFrame


def header(time: float, frame: str) -> Any:
    """Return a Header."""
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return Fields(frame_id=frame, stamp=Fields(sec=seconds, nanosec=nanoseconds))


def odometry(time: float, pose: Vector, child: str = "base_link") -> Any:
    """Return an Odometry with no twist, for a pose in any form that `Transform3D.of` takes."""
    x, y, z, qx, qy, qz, qw = map(float, Transform3D.of(pose))
    placed = Fields(position=Fields(x=x, y=y, z=z), orientation=Fields(x=qx, y=qy, z=qz, w=qw))
    still = Fields(x=0.0, y=0.0, z=0.0)
    return Fields(
        header=header(time, "odom"),
        child_frame_id=child,
        pose=Fields(pose=placed),
        twist=Fields(twist=Fields(linear=still, angular=still)),
    )


def scan(
    time: float,
    ranges: ArrayLike,
    angle_min: float,
    angle_increment: float,
    range_min: float,
    range_max: float,
    frame: str = "base_link",
) -> Any:
    """Return a LaserScan whose beams all left at once."""
    return Fields(
        header=header(time, frame),
        ranges=ranges,
        angle_min=angle_min,
        angle_increment=angle_increment,
        time_increment=0.0,
        range_min=range_min,
        range_max=range_max,
    )


def cloud(time: float, points: ArrayLike, frame: str = "base_link") -> Any:
    """Return a PointCloud2 of points (n, 3), in float32."""
    data = np.asarray(points, dtype="<f4")
    return Fields(
        header=header(time, frame),
        height=1,
        width=len(data),
        fields=[Fields(name=n, offset=4 * k, datatype=7, count=1) for k, n in enumerate("xyz")],
        is_bigendian=False,
        point_step=12,
        row_step=12 * len(data),
        data=data.tobytes(),
    )


def depth_image(time: float, depths: ArrayLike, frame: str = "camera") -> Any:
    """Return an Image of depths (rows, columns): uint16 in millimetres, or floats in metres."""
    given = np.asarray(depths)
    data = given.astype("<u2" if given.dtype.kind == "u" else "<f4")
    return Fields(
        header=header(time, frame),
        height=data.shape[0],
        width=data.shape[1],
        encoding="16UC1" if given.dtype.kind == "u" else "32FC1",
        is_bigendian=False,
        step=data.shape[1] * data.itemsize,
        data=data.tobytes(),
    )


def camera_info(width: int, height: int, intrinsics: Vector) -> Any:
    """Return the CameraInfo of a lens with (fx, fy, cx, cy) in pixels."""
    fx, fy, cx, cy = intrinsics
    return Fields(
        width=width,
        height=height,
        k=[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        p=[fx, 0.0, cx, 0.0, 0.0, fy, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
        binning_x=0,
        binning_y=0,
        roi=Fields(x_offset=0, y_offset=0, width=0, height=0),
    )


def no_transforms(target: str, source: str, *times: float) -> NoReturn:
    """Stand for a robot with no tf2."""
    raise NoSuchFrame(f"there is no transform from '{source}' to '{target}'", may_come=False)

"""Decodes a depth Image and its CameraInfo: rclpy's, a bag reader's, or anything like them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.pointcloud2 import MOST_POINTS

_ENCODINGS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}


class Intrinsics(NamedTuple):
    """A pinhole camera's focal lengths and principal point, in pixels."""

    fx: float
    fy: float
    cx: float
    cy: float


def decode_depths(image: Any) -> NDArray[Any]:
    """Return (rows, columns) of uint16 millimetres or float32 metres, or raise InputError.

    The result is a view of the message's bytes.
    """
    if image.encoding not in _ENCODINGS:
        raise InputError(
            f"the image has the encoding {image.encoding[:20]!r}, but must have 16UC1 or mono16 in "
            "millimetres, or 32FC1 in metres; name the camera's depth topic"
        )
    kind = np.dtype((">" if image.is_bigendian else "<") + _ENCODINGS[image.encoding])
    height, width, step = int(image.height), int(image.width), int(image.step)
    if min(height, width) < 1 or height * width > MOST_POINTS:
        raise InputError(
            f"the image has {width} by {height} pixels, but must have 1 to {MOST_POINTS}; choose "
            "another resolution"
        )
    data, row = np.frombuffer(image.data, dtype=np.uint8), width * kind.itemsize
    if step < row or not (height - 1) * step + row <= len(data) <= height * step:
        raise InputError(
            f"the image has {len(data)} bytes, but they must be {height} rows of {step} (step) "
            f"that each hold {width} pixels of {kind.itemsize}; check the driver"
        )
    return np.ndarray((height, width), kind, data, 0, (step, kind.itemsize))


def decode_intrinsics(info: Any, shape: tuple[int, ...]) -> Intrinsics:
    """Return those of a rectified image with this shape (rows, columns), or raise InputError."""
    # ROS 1 has these names in capitals.
    p, k = (np.ravel(getattr(info, n if hasattr(info, n) else n.upper())) for n in "pk")
    fx, fy, cx, cy = map(float, p[[0, 5, 2, 6]] if p[0] else k[[0, 4, 2, 5]])
    if not (np.isfinite((fx, fy, cx, cy)).all() and min(fx, fy) >= 1):
        raise InputError(
            f"its CameraInfo has fx, fy, cx, cy = {fx:g}, {fy:g}, {cx:g}, {cy:g}, but they must "
            "be a calibration in pixels; calibrate the camera"
        )
    roi, across, down = info.roi, int(info.binning_x) or 1, int(info.binning_y) or 1
    width, height = (roi.width or info.width) // across, (roi.height or info.height) // down
    if shape != (height, width):
        raise InputError(
            f"the image has {shape[1]} by {shape[0]} pixels, but its CameraInfo is for {width} by "
            f"{height}; name the CameraInfo of this image as the sensor's info_topic"
        )
    return Intrinsics(
        fx / across, fy / down, (cx - roi.x_offset) / across, (cy - roi.y_offset) / down
    )

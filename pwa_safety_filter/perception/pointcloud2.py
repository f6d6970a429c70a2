"""Decodes a PointCloud2: rclpy's, a bag reader's, or anything else with its fields."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.errors import InputError

MOST_POINTS = 1 << 21
"""Four times a 128-line lidar's 2,048 columns with two returns each."""

MOST_FIELDS = 256

_SIZES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 8: 8}  # bytes, by PointField's datatype
_FLOATS = {7: "f4", 8: "f8"}


def decode(message: Any) -> NDArray[Any]:
    """Return x, y, z as (n, 3), NaN included, or raise InputError."""
    return _columns(message, ("x", "y", "z"))


def decode_heights(message: Any) -> NDArray[Any]:
    """Return the field `height` as (n,), or raise InputError."""
    if message.width * message.height and all(field.name != "height" for field in message.fields):
        raise InputError(
            "the cloud has no field named height, which use_global_height needs; add it, or unset "
            "that"
        )
    return _columns(message, ("height",))[:, 0]


def _columns(message: Any, names: tuple[str, ...]) -> NDArray[Any]:
    height, width = int(message.height), int(message.width)
    point_step, row_step = int(message.point_step), int(message.row_step)
    if min(height, width) < 0 or height * width > MOST_POINTS:
        raise InputError(
            f"the cloud has {height} by {width} points, but may have {MOST_POINTS}; thin it with "
            "a voxel filter"
        )
    data = np.frombuffer(message.data, dtype=np.uint8)
    if not height * width and not len(data):
        return np.empty((0, len(names)), dtype=np.float32)
    fields = _coordinates(message.fields, point_step, names)
    if height == 1:  # some drivers leave row_step at 0 in an unorganised cloud
        row_step = max(row_step, width * point_step)
    needed = (height - 1) * row_step + width * point_step
    if row_step < width * point_step or not 0 < needed <= len(data) <= height * row_step:
        raise InputError(
            f"the cloud has {len(data)} bytes, but they must be {height} rows of {row_step} "
            f"(row_step) that each hold {width} points of {point_step} (point_step); check the "
            "driver"
        )
    wide = any(kind == "f8" for _, kind in fields)
    points = np.empty((len(names), height, width), dtype=float if wide else np.float32)
    order = ">" if message.is_bigendian else "<"
    with np.errstate(invalid="ignore"):  # widening a signalling NaN
        for axis, (offset, kind) in zip(points, fields, strict=True):
            steps = row_step, point_step
            axis[:] = np.ndarray((height, width), order + kind, data, offset, steps)
    return points.reshape(len(names), -1).T


def _coordinates(fields: Any, point_step: int, wanted: tuple[str, ...]) -> list[tuple[int, str]]:
    """Return the offsets and types of the fields with the wanted names."""
    if len(fields) > MOST_FIELDS:
        raise InputError(
            f"the cloud has {len(fields)} fields, but may have {MOST_FIELDS}; check the driver"
        )
    found = []
    for name in wanted:
        named = [field for field in fields if field.name == name]
        if len(named) != 1:
            names = ", ".join(field.name[:20] for field in fields[:12]) or "none"
            raise InputError(
                f"the cloud has {len(named)} fields named {name}, but must have one each of x, y "
                f"and z (its fields: {names}); check the topic"
            )
        field = named[0]
        if field.datatype not in _FLOATS or field.count > 1:
            raise InputError(
                f"the cloud's field {name} has datatype {field.datatype} and count {field.count}, "
                "but must be one float32 (7) or float64 (8); convert it"
            )
        start, end = _span(field)
        if not 0 <= start < end <= point_step:
            raise InputError(
                f"the cloud's field {name} takes bytes {start} to {end}, but must lie within "
                f"point_step, {point_step}; check the driver"
            )
        for other in fields:
            if other is not field and _span(other)[0] < end and start < _span(other)[1]:
                raise InputError(
                    f"the cloud's fields {name} and {other.name[:20]} overlap at byte "
                    f"{max(start, _span(other)[0])}, but must lie apart; check the driver"
                )
        found.append((start, _FLOATS[field.datatype]))
    return found


def _span(field: Any) -> tuple[int, int]:
    start = int(field.offset)
    return start, start + _SIZES.get(field.datatype, 1) * max(int(field.count), 1)

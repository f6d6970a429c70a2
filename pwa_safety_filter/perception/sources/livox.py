"""A Livox lidar whose driver sends its own CustomMsg, as it does for FAST-LIO."""

from __future__ import annotations

import struct
from types import SimpleNamespace as Fields
from typing import Any

import numpy as np

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.source import Capture
from pwa_safety_filter.perception.sources.pointcloud import PointCloudSource

_PREFIX = 4  # bytes that name the serialisation. Fields are aligned from their end
_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}
_BEFORE_POINTS = "QIB3BI"  # timebase, point_num, lidar_id, rsvd and the length of `points`
# A point is offset_time, x, y, z, reflectivity, tag and line, padded unless it is the last.
_X_OFFSET, _POINT_SIZE, _POINT_STEP = 4, 19, 20
_MOST_PADDING = 3


class LivoxSource(PointCloudSource):
    """All of a message's points are placed by the pose at its stamp, as a PointCloud2's are."""

    MESSAGES = ("livox_ros_driver2/CustomMsg",)
    IS_TAKEN_SERIALISED = True  # rclpy would make 20,000 Python objects between two ticks

    @staticmethod
    def deserialise(data: bytes) -> Any:
        """Return a message with a `header`, and `points` (n, 3) that are a view of the bytes."""
        try:
            order = _BYTE_ORDERS[bytes(data[:2])]
            sec, nanosec, length = struct.unpack_from(f"{order}iII", data, _PREFIX)
            name = struct.unpack_from(f"{length}s", data, _PREFIX + 12)[0].rstrip(b"\0").decode()
            start = _PREFIX + (12 + length + 7) // 8 * 8
            count = struct.unpack_from(order + _BEFORE_POINTS, data, start)[-1]
        except (KeyError, struct.error, UnicodeDecodeError):
            raise InputError(
                f"its message of {len(data)} bytes does not begin as livox_ros_driver2's CustomMsg "
                "does; set the driver's xfer_format to 0, and the sensor's type to pointcloud"
            ) from None
        start += struct.calcsize(order + _BEFORE_POINTS)
        needed = (count - 1) * _POINT_STEP + _POINT_SIZE if count else 0
        if not needed <= len(data) - start <= needed + _MOST_PADDING:
            raise InputError(
                f"its message has {len(data) - start} bytes of points, but {count} points take "
                f"{needed}; set the driver's xfer_format to 0, and the sensor's type to pointcloud"
            )
        offset = start + _X_OFFSET if count else 0
        points = np.ndarray((count, 3), f"{order}f4", data, offset, (_POINT_STEP, 4))
        header = Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=name)
        return Fields(header=header, points=points)

    def read(self, message: Any, capture: Capture) -> None:
        """Take a CustomMsg, or what `deserialise` made of one."""
        points = message.points
        if not isinstance(points, np.ndarray):
            points = [(point.x, point.y, point.z) for point in points]
        self.observe(np.array(points, np.float32), capture.start, capture.time, capture.frame)

"""A depth camera: an Image with its CameraInfo (REP 118)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import IDENTITY, BodyPose
from pwa_safety_filter.perception.cloud_source import CloudSource
from pwa_safety_filter.perception.depth_image import Intrinsics, decode_depths, decode_intrinsics
from pwa_safety_filter.perception.optical_frame import OPTICAL, looks_like_mount
from pwa_safety_filter.perception.pointcloud2 import MOST_POINTS
from pwa_safety_filter.perception.range_image import Floats
from pwa_safety_filter.perception.source import Capture

MOST_USED_PIXELS = 20_000
"""Of a larger image, evenly spaced rows and columns are used."""
_DEEPEST = 65.5  # m; the largest uint16 is no depth either


class DepthSource(CloudSource):
    """Its `pose` is the camera's mount, with x ahead. A mount from tf2 is the optical frame."""

    MESSAGES = ("sensor_msgs/Image",)
    NEEDS_CAMERA_INFO = True

    def read(self, message: Any, capture: Capture) -> None:
        """Take an Image."""
        if not self.config.pose and looks_like_mount(self.mount):
            self.refuse(
                f"its frame '{message.header.frame_id}' points z upward, but must be an optical "
                f"frame, with z ahead; correct the driver's frame, or set sensors.{self.name}.pose "
                "to the camera's mount"
            )
        try:
            depths = decode_depths(message)
            intrinsics = decode_intrinsics(capture.camera_info, depths.shape)
        except InputError as error:
            self.refuse(str(error))
        self.observe(depths, intrinsics, capture.start, capture.time)

    def observe(
        self, image: ArrayLike, intrinsics: Vector, body_pose: BodyPose, time: float
    ) -> None:
        """Take depths (rows, columns) in metres, or as uint16 in millimetres.

        0 and NaN are none.
        """
        depths, (fx, fy, cx, cy) = self._checked(image), self._checked_intrinsics(intrinsics)
        stride = math.ceil(math.sqrt(depths.size / MOST_USED_PIXELS))
        used = depths[stride // 2 :: stride, stride // 2 :: stride].astype(np.float32)
        if depths.dtype.kind == "u":
            used *= np.float32(1e-3)
        rows, columns = ((used > 0) & (used < _DEEPEST)).nonzero()
        z = used[rows, columns]
        u, v = (np.float32(stride // 2) + stride * k.astype(np.float32) for k in (columns, rows))
        points = np.array([(u - cx) * z / fx, (v - cy) * z / fy, z], dtype=np.float32).T
        is_from_tf = not self.config.pose and self.state.located_mount != IDENTITY
        self._take(points, self.mount if is_from_tf else self.mount @ OPTICAL, body_pose, time)

    def _checked(self, image: ArrayLike) -> Floats:
        try:
            depths = np.asarray(image)
        except ValueError:
            depths = np.empty(0)
        known = depths.dtype.kind == "f" or (depths.dtype.kind, depths.dtype.itemsize) == ("u", 2)
        if depths.ndim != 2 or not known or not 0 < depths.size <= MOST_POINTS:
            self.refuse(
                f"image has the shape {depths.shape} and the type {depths.dtype}, but must be rows "
                f"of at most {MOST_POINTS} depths in all, as floats in metres or uint16 in "
                "millimetres; convert it"
            )
        return depths

    def _checked_intrinsics(self, given: Vector) -> Intrinsics:
        intrinsics = Intrinsics(*checked_vector(given, 4, "(fx, fy, cx, cy)"))
        if not min(intrinsics.fx, intrinsics.fy) >= 1:
            self.refuse(
                f"fx is {intrinsics.fx:g} and fy is {intrinsics.fy:g}, but each must be a focal "
                "length in pixels; calibrate the camera"
            )
        return intrinsics

"""A 3D lidar, or a depth camera's cloud: PointCloud2."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Mask
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import IDENTITY, BodyPose, Transform3D
from pwa_safety_filter.perception.cloud_source import CloudSource
from pwa_safety_filter.perception.optical_frame import looks_like_mount
from pwa_safety_filter.perception.pointcloud2 import MOST_POINTS, decode, decode_heights
from pwa_safety_filter.perception.range_image import Floats
from pwa_safety_filter.perception.source import Capture

_OPTICAL_CONE = 1.8  # a camera's points are within this tangent of its z axis
_FEWEST_IN_CONE = 50  # points, to tell a camera's cloud by


class PointCloudSource(CloudSource):
    """Its points may be in the sensor's frame, the body's or the odometry's."""

    MESSAGES = ("sensor_msgs/PointCloud2",)

    _wrong_mount: Transform3D | None = None  # one that has proved to lack the optical rotation

    def read(self, message: Any, capture: Capture) -> None:
        """Take a PointCloud2."""
        config, in_band = self.config, None
        try:
            points = decode(message)
            if config.use_global_height:
                heights = decode_heights(message)
                in_band = (heights >= config.min_height) & (heights <= config.max_height)
        except InputError as error:
            self.refuse(str(error))
        self.observe(points, capture.start, capture.time, capture.frame, in_band)

    def observe(
        self,
        points: ArrayLike,
        body_pose: BodyPose,
        time: float,
        frame: Transform3D | None = None,
        in_band: Mask | None = None,
    ) -> None:
        """Take points (n, 3) in the sensor's frame, or in another: `frame` in the body frame.

        Zones see only those `in_band`, if that is given.
        """
        given = self._checked(points)
        is_mounted = self.config.pose or self.mount != IDENTITY
        if frame is None and is_mounted and self._lacks_optical_rotation(given):
            self._wrong_mount = self.mount
            self.refuse(
                "its points lie along z, as in a camera's optical frame, but its pose points z "
                f"upward; add the optical rotation to sensors.{self.name}.pose (a level camera has "
                "the roll, pitch and yaw -1.571, 0, -1.571), or give its image as the type depth"
            )
        self._take(given, frame or self.mount, body_pose, time, in_band)

    def _lacks_optical_rotation(self, points: Floats) -> bool:
        """Tell whether the points fill a narrow cone about z, while the pose is a mount's."""
        # A camera that tf2 has looking upward is believed, since tf2 has the optical rotation.
        if not (looks_like_mount(self.mount) or (self.config.pose and self.mount.upright > 0.5)):
            return False
        for some in (points[:: len(points) // 500 + 1], points):  # a sample nearly always tells
            x, y, z = some[np.isfinite(some).all(1) & some.any(1)].T.astype(float)
            if not (np.hypot(x, y) < _OPTICAL_CONE * z).all():
                return False
            if len(z) >= _FEWEST_IN_CONE:
                return True
        return self.mount == self._wrong_mount

    def _checked(self, points: ArrayLike) -> Floats:
        try:
            given = np.asarray(points)
        except ValueError:
            given = np.empty(1)
        if not given.size:
            return np.empty((0, 3))
        if given.shape[1:] != (3,) or given.dtype.kind not in "fiu" or len(given) > MOST_POINTS:
            self.refuse(
                f"points has the shape {given.shape} and the type {given.dtype}, but must be at "
                f"most {MOST_POINTS} rows of the numbers x, y, z; reshape or thin it"
            )
        return given if given.dtype == np.float32 else given.astype(float, copy=False)

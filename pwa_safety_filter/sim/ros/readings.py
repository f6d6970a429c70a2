"""The simulated sensors' readings as messages, with no header."""

from __future__ import annotations

import array
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sensor_msgs.msg import CameraInfo, Image, LaserScan, PointCloud2, PointField, Range

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.sim.depth_camera import DepthImage, Pinhole
from pwa_safety_filter.sim.lidar import Lidar, LidarModel
from pwa_safety_filter.sim.plant import Plant
from pwa_safety_filter.sim.solid.sensor_models import DepthCamera, PlanarScan, SensorModel

MESSAGES = {"scan": LaserScan, "pointcloud": PointCloud2, "range": Range, "depth": Image}
"""What each type of sensor sends."""


def reading(kind: str, lidar: Lidar, plant: Plant, time: float) -> Any:
    """Return the message of a sensor of this type."""
    model, view = lidar.model, (plant.pose.tolist(), plant.tilt, time)
    if kind == "pointcloud":
        return cloud_message(lidar.cloud(*view))
    if kind == "depth":
        return image_message(lidar.depth(*view))
    ranges = lidar.scan(*view)
    if kind == "range":
        span = {"min_range": model.range_min, "max_range": model.range_max}
        return Range(field_of_view=model.field_of_view, range=float(ranges.min()), **span)
    return scan_message(ranges, model)


def solid_reading(model: SensorModel, values: NDArray[Any]) -> Any:
    """Return the message for what a sensor in a solid scene has read."""
    if isinstance(model, PlanarScan):
        return scan_message(values, model)
    return image_message(values) if isinstance(model, DepthCamera) else cloud_message(values)


def scan_message(ranges: Array, model: LidarModel | PlanarScan) -> LaserScan:
    """Return one line of ranges (m) as a scan."""
    return LaserScan(
        angle_min=model.angle_min,
        angle_max=model.angle_min + model.angle_increment * (model.beams - 1),
        angle_increment=model.angle_increment,
        range_min=model.range_min,
        range_max=model.range_max,
        ranges=array.array("f", ranges.astype(np.float32).tobytes()),
    )


def cloud_message(points: Array) -> PointCloud2:
    """Return points (n, 3) as a cloud."""
    fields = [
        PointField(name=name, offset=4 * k, datatype=PointField.FLOAT32, count=1)
        for k, name in enumerate("xyz")
    ]
    data = array.array("B", np.asarray(points, "<f4").tobytes())
    return PointCloud2(
        height=1, width=len(points), fields=fields, point_step=12, row_step=len(data), data=data
    )


def image_message(image: DepthImage) -> Image:
    """Return a depth image as 16UC1."""
    (height, width), data = image.shape, array.array("B", image.astype("<u2").tobytes())
    return Image(height=height, width=width, encoding="16UC1", step=2 * width, data=data)


def camera_info(lens: Pinhole) -> CameraInfo:
    """Return the calibration of a lens, which has no distortion."""
    fx, fy, cx, cy = lens.intrinsics
    return CameraInfo(
        height=lens.height,
        width=lens.width,
        distortion_model="plumb_bob",
        d=[0.0] * 5,
        k=[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        r=np.eye(3).ravel().tolist(),
        p=[fx, 0.0, cx, 0.0, 0.0, fy, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
    )

"""The simulated lidar's readings as messages."""

from __future__ import annotations

import array
from typing import Any

import numpy as np
from sensor_msgs.msg import LaserScan, PointCloud2, PointField, Range

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.plant import Plant


def reading(kind: str, lidar: Lidar, plant: Plant, time: float) -> Any:
    """Return the message of a sensor of this type, with no header."""
    model, view = lidar.model, (plant.pose.tolist(), plant.tilt, time)
    if kind == "pointcloud":
        return cloud_message(lidar.cloud(*view))
    ranges = lidar.scan(*view)
    if kind == "range":
        span = {"min_range": model.range_min, "max_range": model.range_max}
        return Range(field_of_view=model.field_of_view, range=float(ranges.min()), **span)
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

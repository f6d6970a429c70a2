"""The simulator node's part for a solid scene: the plant, its sensor, and what truly happened."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Pose, PoseArray

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.solid.sensor_models import (
    SENSOR,
    TRUNK_HEIGHT,
    SensorModel,
    sensor_model,
)

MISHAPS = ("has_touched", "has_fallen", "has_left_ground")
"""The keys of the status on `~/mishaps`, each `True` or `False`."""


def configured_model(name: str, config: FilterConfig) -> SensorModel:
    """Return the named model, mounted as the configuration's one sensor is."""
    model, sensors = sensor_model(name), list(config.sensors.values())
    if len(sensors) == 1 and sensors[0].type == model.TYPE and len(sensors[0].pose or ()) == 6:
        x, y, z, roll, pitch, yaw = sensors[0].pose or ()
        if not (roll or yaw):
            height = z - (config.perception.base_height or TRUNK_HEIGHT)
            return replace(model, position=(x, y, height), pitch=pitch)
    raise ConfigurationError(
        f"sim.lidar is {name}, which needs exactly one sensor, of the type {model.TYPE} and with a "
        f"pose that has no roll or yaw; set sensors.{SENSOR}.type to {model.TYPE} and "
        f"sensors.{SENSOR}.pose to {np.round(model.mount, 3).tolist()}"
    )


def mishaps_message(plant: Go2Plant) -> DiagnosticStatus:
    """Return MISHAPS as a status."""
    values = [KeyValue(key=key, value=str(getattr(plant, key))) for key in MISHAPS]
    return DiagnosticStatus(name="simulator", values=values)


def mishaps_in(message: DiagnosticStatus) -> dict[str, bool]:
    """Read `mishaps_message`."""
    return {entry.key: entry.value == "True" for entry in message.values}


def skeleton_message(plant: Go2Plant) -> PoseArray:
    """Return the twelve points of the plant's skeleton, with no header."""
    points = plant.skeleton().reshape(-1, 3).tolist()
    return PoseArray(poses=[Pose(position=Point(x=x, y=y, z=z)) for x, y, z in points])


def skeleton_in(message: PoseArray) -> Array:
    """Read `skeleton_message`."""
    points = [(pose.position.x, pose.position.y, pose.position.z) for pose in message.poses]
    return np.reshape(points, (4, 3, 3))

"""Simulates the sensors that a configuration names, on a plant."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import require
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.logs.people_tracks import Crowd
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.parameters.schema.sensors import SensorConfig, sensors_in, sensors_on
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.crowd import detected
from pwa_safety_filter.sim.depth_camera import USUAL_PITCH, Pinhole
from pwa_safety_filter.sim.lidar import Lidar, LidarModel
from pwa_safety_filter.sim.plant import Plant

_LENS = Pinhole()
MODELS = {
    "scan": LidarModel(),
    "pointcloud": LidarModel(
        field_of_view=math.tau, beams=180, elevations=tuple(np.radians(np.arange(-15, 16, 2)))
    ),
    "range": LidarModel(field_of_view=0.5, beams=15, range_max=4.0, dropouts=0.0, hips=()),
    "depth": LidarModel(lens=_LENS, range_max=_LENS.range_max, noise=0.0, dropouts=0.0),
}
_READERS: dict[str, Callable[[Lidar, Vector, Vector, float], NDArray[Any]]] = {
    "pointcloud": Lidar.cloud,
    "depth": Lidar.depth,
}


def model_of(kind: str, pose: Vector | None, config: FilterConfig) -> LidarModel:
    """Return a type's model. With no `pose` it is at the body frame's origin."""
    model, base, body = (
        MODELS[kind],
        config.perception.base_height,
        Footprint.checked(config.robot.footprint, config.robot.radius),
    )
    mount = pose or (0.0, 0.0, base, 0.0, 0.0, 0.0)
    if len(mount) == 3:
        mount = mount[0], mount[1], 0.0, 0.0, 0.0, mount[2]
    # A footprint gets legs, which swing within the box around it.
    middle, half = body.vertices.mean(0), np.ptp(body.vertices, axis=0) / 2
    hips = [middle + np.sign(hip) * half * (0.55, 0.77) for hip in model.hips if half.min() > 0.1]
    return replace(model, mount=mount, base_height=base, hips=tuple(map(tuple, hips)))


def require_simulated(sensor: SensorConfig) -> None:
    """Refuse a type of sensor that has no model."""
    rule = f"one of {', '.join(MODELS)} or people in a simulation"
    require(f"sensors.{sensor.name}.type", sensor.type, sensor.type in (*MODELS, "people"), rule)


def without_map(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return parameters with no obstacles in them."""
    mapped = ("obstacles.", "keep_in.", "map.")
    return {name: value for name, value in parameters.items() if not name.startswith(mapped)}


def with_lidar(
    parameters: Mapping[str, Any], kind: str, config: FilterConfig, pitch: float | None = None
) -> dict[str, Any]:
    """Return parameters in which a sensor at the nose takes the place of all obstacles.

    It looks down by `pitch` (rad). By default a lidar is level, and a camera looks down a little.
    """
    kept, lens = without_map(parameters), MODELS[kind].lens
    body = Footprint.checked(config.robot.footprint, config.robot.radius)
    nose = 0.7 * float(body.vertices[:, 0].max() + body.radius)
    base = config.perception.base_height or 0.3
    if pitch is None:
        pitch = USUAL_PITCH if lens else 0.0
    pose = nose, 0.0, base + 0.15 * (kind == "pointcloud"), 0.0, pitch, 0.0
    own = {"sensors.lidar.type": kind, "sensors.lidar.pose": pose, "perception.base_height": base}
    if lens:
        own["sensors.lidar.noise"] = lens.typical_noise
    ranging = any(options.type in MODELS for options in config.sensors.values())
    return kept if ranging else {**kept, **own}


def watching(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return parameters that see a crowd: by tracking in scans and clouds, or by a detector."""
    sensors = sensors_in(parameters)
    viewers = [name for name, own in sensors.items() if own.type in ("scan", "pointcloud")]
    if any(own.type == "people" for own in sensors.values()):
        return dict(parameters)
    added = {f"sensors.{name}.track": True for name in viewers} or sensors_on(None, None, "people")
    return {**added, **parameters}


class _Sweep(NamedTuple):
    pose: Vector
    tilt: Vector
    data: dict[str, NDArray[Any]]


class SimulatedSensors:
    """Call it before each step. A reading reaches the filter one period after it was taken."""

    def __init__(
        self,
        filter_: SafetyFilter,
        world: ConvexObstacles,
        plant: Plant,
        seed: int = 0,
        crowd: Crowd | None = None,
    ):
        self._filter, self._plant, self._crowd = filter_, plant, crowd or Crowd([])
        self._rng = np.random.default_rng([seed, 5])
        sensors = filter_.config.sensors
        for sensor in sensors.values():
            require_simulated(sensor)
        self._kinds = {name: o.type for name, o in sensors.items() if o.type in MODELS}
        self._lidars = {
            name: Lidar(
                world,
                model_of(kind, sensors[name].pose or (0, 0, 0), filter_.config),
                seed + k,
                crowd=crowd,
            )
            for k, (name, kind) in enumerate(self._kinds.items())
        }
        self._detectors = [name for name, o in sensors.items() if o.type == "people"]
        self._last: _Sweep | None = None

    def __call__(self, time: float) -> None:
        pose, tilt, filter_ = self._plant.pose.tolist(), self._plant.tilt, self._filter
        data = {
            name: _READERS.get(self._kinds[name], Lidar.scan)(lidar, pose, tilt, time)
            for name, lidar in self._lidars.items()
        }
        data.update({name: detected(self._crowd, time, self._rng) for name in self._detectors})
        age = filter_.period if self._last else 0.0
        (pose, tilt, data), self._last = self._last or (pose, tilt, data), _Sweep(pose, tilt, data)
        for name, values in data.items():
            if name in self._detectors:
                filter_.observe_people(name, values, age=age)
                continue
            model, kind = self._lidars[name].model, self._kinds[name]
            span = model.range_min, model.range_max
            if kind == "pointcloud":
                filter_.observe_points(name, values, pose, age=age, tilt=tilt)
            elif model.lens:
                filter_.observe_depth(name, values, model.lens.intrinsics, pose, age=age, tilt=tilt)
            elif kind == "scan":
                layout = model.angle_min, model.angle_increment
                filter_.observe_scan(name, values, *layout, pose, *span, age=age, tilt=tilt)
            else:
                view = model.field_of_view
                filter_.observe_range(name, values.min(), view, pose, *span, age=age, tilt=tilt)

"""Takes readings on the walking Go2, and hands them to a filter."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters.schema.sensors import sensors_in
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.sensors import without_map
from pwa_safety_filter.sim.solid.sensor_models import (
    SENSOR,
    TRUNK_HEIGHT,
    DepthCamera,
    PlanarScan,
    SensorModel,
)

_LOG = logging.getLogger(__name__)


def with_model(parameters: Mapping[str, Any], model: SensorModel) -> dict[str, Any]:
    """Return parameters in which one sensor, SENSOR, takes the place of the map and all others.

    What is set for a sensor of that name stays, except for what the model describes.
    """
    others = [name for name in sensors_in(parameters) if name != SENSOR]
    if others:
        _LOG.warning("A solid scene has one sensor, so these are left out: %s", ", ".join(others))
    dropped = tuple(f"sensors.{name}." for name in others)
    kept = {k: v for k, v in without_map(parameters).items() if not k.startswith(dropped)}
    return {**kept, **model.parameters(SENSOR), "perception.base_height": TRUNK_HEIGHT}


class Readings(NamedTuple):
    """What the sensors gave at one moment, and all that the robot knows of its own pose."""

    pose: Vector  # x, y, yaw
    tilt: Vector  # roll, pitch
    by_name: dict[str, NDArray[Any]]


class SensorRig:
    """Sensors on a plant. `models` may be changed during a run, as when it starts to rain."""

    def __init__(self, plant: Go2Plant, models: Mapping[str, SensorModel], seed: int = 0):
        self.models, self._plant = dict(models), plant
        self._rng = np.random.default_rng([seed, 6])
        self._sweep = int(self._rng.integers(1000))

    def read(self) -> Readings:
        """Take one reading with each sensor."""
        plant, self._sweep = self._plant, self._sweep + 1
        by_name = {
            name: model.read(plant.world, self._sweep, self._rng)
            for name, model in self.models.items()
        }
        return Readings(plant.pose.tolist(), plant.tilt, by_name)


class SolidSensors:
    """Call it before each step. A reading reaches the filter one period after it was taken."""

    def __init__(
        self,
        filter_: SafetyFilter,
        plant: Go2Plant,
        models: Mapping[str, SensorModel],
        seed: int = 0,
    ):
        self.rig, self._filter = SensorRig(plant, models, seed), filter_
        self._last: Readings | None = None

    def __call__(self, time: float) -> None:
        filter_, newest = self._filter, self.rig.read()
        age = filter_.period if self._last else 0.0
        (pose, tilt, by_name), self._last = self._last or newest, newest
        for name, values in by_name.items():
            model = self.rig.models[name]
            if isinstance(model, DepthCamera):
                filter_.observe_depth(name, values, model.lens.intrinsics, pose, age=age, tilt=tilt)
            elif isinstance(model, PlanarScan):
                layout = model.angle_min, model.angle_increment
                span = model.range_min, model.range_max
                filter_.observe_scan(name, values, *layout, pose, *span, age=age, tilt=tilt)
            else:
                filter_.observe_points(name, values, pose, age=age, tilt=tilt)

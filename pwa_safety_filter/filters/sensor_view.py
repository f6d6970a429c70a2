"""The sensors' obstacles as convex pieces in the map frame, for one step."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.filters.footprint.approach import Approach
from pwa_safety_filter.filters.separating_axes import NearbyPieces
from pwa_safety_filter.geometry.se2 import compose, relative
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.velocity_limits import top_speeds
from pwa_safety_filter.parameters.config import FilterConfig
from pwa_safety_filter.perception.local_map.view import Discs, MapView
from pwa_safety_filter.perception.sensor_set import SensorSet

_ROOM = 0.4  # m of the horizon that are for the margin
_LEAST_HORIZON = 1.5  # m


def sensing_horizon(config: FilterConfig, dynamics: BaseDynamics) -> float:
    """Return how far from the body a stop from top speed could need obstacles, m."""
    speed, delay = top_speeds(config.robot).linear, dynamics.reaction_time
    unwatched = max(sensor.timeout for sensor in config.sensors.values()) + dynamics.period
    stop = speed * (delay + min(unwatched, 2.0)) + speed * speed / (2 * dynamics.deceleration)
    gentle = speed * delay + Approach.from_config(config, dynamics).room_for(speed)
    return max(stop + _ROOM, gentle + _ROOM, _LEAST_HORIZON)


class SensorView(NamedTuple):
    """The body is at `pose` in the map frame, and at `odometry` in the frame of the readings."""

    sensors: SensorSet
    map: MapView
    discs: Discs
    """Those of `map` that the robot must keep clear of."""
    pose: Vector
    odometry: Vector

    def in_odometry(self, pose: Vector) -> Vector:
        """Return a pose of the map frame in that of the readings."""
        return compose(self.odometry, relative(self.pose, pose))

    def in_map(self, pose: Vector) -> Vector:
        """Return a pose of the readings' frame in the map frame."""
        return compose(self.pose, relative(self.odometry, pose))

    def joined(self, mapped: NearbyPieces | None, reach: float) -> NearbyPieces | None:
        """Add what is sensed within `reach` (m) of the body, numbered -1 - i for label i."""
        ends, axes, radii, labels = self.sensors.cover(self.discs, self.odometry, reach)
        if not len(radii):
            return mapped
        x, y, yaw = self.pose
        heading = cmath.rect(1.0, yaw)
        ends = ends * heading + complex(x, y)
        normals = axes * np.array([[-1j * heading], [1j * heading]])
        offsets = (ends * normals.conj()).real + radii
        table = np.array(
            [ends.real, ends.imag, normals.real, normals.imag, offsets, (radii, radii)]
        )
        sensed = NearbyPieces(table, -1 - labels)
        return sensed if mapped is None else mapped.joined(sensed)

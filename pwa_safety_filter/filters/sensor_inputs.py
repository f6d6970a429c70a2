"""The library's way in for readings: one method for each kind of sensor."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.estimation.command_history import LONGEST_AGE
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.sensor_set import S, SensorSet
from pwa_safety_filter.perception.sources.depth import DepthSource
from pwa_safety_filter.perception.sources.people import PeopleSource
from pwa_safety_filter.perception.sources.pointcloud import PointCloudSource
from pwa_safety_filter.perception.sources.range import RangeSource
from pwa_safety_filter.perception.sources.scan import ScanSource


class SensorInputs:
    """The part of `SafetyFilter` that takes readings."""

    sensors: SensorSet | None
    """The sensors, with their readings and memories; None if there is none."""

    def observe_scan(
        self,
        name: str,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        pose: Vector,
        range_min: float = 0.0,
        range_max: float = math.inf,
        *,
        age: float = 0.0,
        tilt: Vector = (0.0, 0.0),
    ) -> None:
        """Take a planar scan, as in a LaserScan.

        `ranges` (n,) are in metres and the angles in radians. The robot was at `pose` (x, y, yaw),
        with `tilt` (roll, pitch), `age` seconds before the next step.
        """
        source, body_pose, time = self._reading(name, ScanSource, pose, tilt, age)
        first, step = checked_vector(
            (angle_min, angle_increment), 2, "(angle_min, angle_increment)"
        )
        if source.config.enabled:
            source.observe(ranges, first, step, body_pose, time, range_min, range_max)

    def observe_points(
        self,
        name: str,
        points: ArrayLike,
        pose: Vector,
        *,
        age: float = 0.0,
        tilt: Vector = (0.0, 0.0),
    ) -> None:
        """Take a cloud (n, 3) in metres, in the sensor's frame. The rest is as for a scan."""
        source, body_pose, time = self._reading(name, PointCloudSource, pose, tilt, age)
        if source.config.enabled:
            source.observe(points, body_pose, time)

    def observe_depth(
        self,
        name: str,
        image: ArrayLike,
        intrinsics: Vector,
        pose: Vector,
        *,
        age: float = 0.0,
        tilt: Vector = (0.0, 0.0),
    ) -> None:
        """Take a depth image (rows, columns) in metres, or as uint16 in millimetres.

        `intrinsics` are (fx, fy, cx, cy) in pixels. The rest is as for a scan.
        """
        source, body_pose, time = self._reading(name, DepthSource, pose, tilt, age)
        if source.config.enabled:
            source.observe(image, intrinsics, body_pose, time)

    def observe_range(
        self,
        name: str,
        distance: float,
        field_of_view: float,
        pose: Vector,
        range_min: float = 0.0,
        range_max: float = math.inf,
        *,
        age: float = 0.0,
        tilt: Vector = (0.0, 0.0),
    ) -> None:
        """Take one distance (m) to somewhere on an arc (rad), as in a Range."""
        source, body_pose, time = self._reading(name, RangeSource, pose, tilt, age)
        if source.config.enabled:
            source.observe(distance, field_of_view, body_pose, time, range_min, range_max)

    def observe_people(
        self,
        name: str,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        *,
        age: float = 0.0,
    ) -> None:
        """Take everyone in sight as rows (x, y), in any order, in the frame of the readings' poses.

        That is the frame of `step`'s pose, unless it is given `odometry`.
        """
        source, _, time = self._reading(name, PeopleSource, ZERO, (0.0, 0.0), age)
        if source.config.enabled:
            source.observe(positions, velocities, time)

    def _reading(
        self, name: str, kind: type[S], pose: Vector, tilt: Vector, age: float
    ) -> tuple[S, BodyPose, float]:
        """Return a sensor, the body's pose at its reading, and when that was."""
        if self.sensors is None:
            raise InputError(
                f"{name!r} is not a sensor, as none is configured; set sensors.{name}.type"
            )
        if not 0 <= age <= LONGEST_AGE:
            raise InputError(
                f"age is {age}, but must be from 0 to {LONGEST_AGE:g} s; check the sensor's stamps"
            )
        body_pose = BodyPose(*checked_vector(pose, 3, "pose"), *checked_vector(tilt, 2, "tilt"))
        return self.sensors.source(name, kind), body_pose, self.sensors.now - age

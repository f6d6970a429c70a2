"""The points that the zones look at: each sensor's newest returns, around the body as it is now."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.geometry.se3 import IDENTITY, BodyPose, Transform3D
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.perception.source import Reading, Source
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.zones.exclusion import Exclusion

FrameInBody = Callable[[str, float, float], Transform3D]
"""As `BodyPoseLookup.frame_in_body`."""

_MANY = 2000  # points
_SPARE = 0.15  # m, so that the points near the body need not be chosen again for each command


class PlacedReturns:
    """One reading's returns (3, n) in the odometry's frame."""

    def __init__(self, reading: Reading, base_height: float):
        self.reading, self._points = reading, reading.returns()
        self._squares: Array | None = None
        self._near, self._near_radius = self._points, -math.inf
        if self._points.shape[1] > _MANY:
            x, y, z = self._points
            self._squares = np.square(x - reading.body_pose.x) + np.square(y - reading.body_pose.y)
            self._tallest = max(z.max() - base_height, base_height - z.min())

    def around(self, pose: BodyPose, reach: float) -> Array:
        """Return at least those whose x and y in the body frame are within `reach` (m).

        Leaving the rest of a cloud out first takes a third off the time of the zones.
        """
        tilt, start = abs(pose.roll) + abs(pose.pitch), self.reading.body_pose
        if self._squares is None or tilt > 1:
            return self._points
        radius = (reach + self._tallest * math.sin(tilt)) / math.cos(tilt)
        radius += math.hypot(pose.x - start.x, pose.y - start.y)
        if radius > self._near_radius:
            self._near_radius = radius + _SPARE
            self._near = self._points.compress(self._squares <= self._near_radius**2, axis=1)
        return self._near


class ZonePoints:
    """`notify` is told when an exclusion zone cannot be placed."""

    def __init__(self, config: Config, frame_in_body: FrameInBody, notify: Callable[[str], None]):
        self._config, self._frame_in_body, self._notify = config, frame_in_body, notify
        self.exclusions = {name: Exclusion(it) for name, it in config.monitor.exclusions.items()}
        self.frames: dict[str, Transform3D | None] = {}
        """Each exclusion zone's frame in the body frame at the last command; None if unknown."""
        self._placed: dict[str, PlacedReturns] = {}
        self._reach = 0.0  # of the last command

    def prepare(self, source: Source, reading: Reading) -> None:
        """Do now what the next command would have to do for a reading."""
        self._returns(source, reading).around(reading.body_pose, self._reach)

    def _returns(self, source: Source, reading: Reading) -> PlacedReturns:
        placed = self._placed.get(source.name)
        if placed is None or placed.reading is not reading:
            placed = self._placed[source.name] = PlacedReturns(reading, source.platform.base_height)
        return placed

    def of(
        self, source: Source, body_pose: BodyPose, now: float, trouble: str | None, reach: float
    ) -> Array:
        """Return points (3, n) in the body frame, with z from the floor, or raise StopRequired.

        Those further than `reach` (m) from the body's origin may be left out.
        """
        sensor, reading = source.config, source.state.latest
        if reading is None:
            trouble = f"sensor {source.name} has given no reading since the frames changed"
        if trouble and sensor.enabled and sensor.timeout < math.inf:
            raise StopRequired(StatusWord.STALE_SENSOR, trouble, source.name)
        if reading is None or trouble:
            return np.empty((3, 0))
        height = source.platform.base_height
        body_pose = body_pose if self._config.zoning.base_shift_correction else reading.body_pose
        matrix, self._reach = _into_body(body_pose, height), reach
        points = matrix[:, :3].dot(self._returns(source, reading).around(body_pose, reach))
        points += matrix[:, 3:]
        if source.HAS_HEIGHT_BAND and not sensor.use_global_height:
            in_band = (points[2] >= sensor.min_height) & (points[2] <= sensor.max_height)
            points = points.compress(in_band, axis=1)
        own = self._config.monitor.sources.get(source.name)
        for name in (own and own.exclusion_zones) or ():
            if frame := self._frame_of(name, now):
                points = points.compress(
                    ~self.exclusions[name].hides(points, frame, height), axis=1
                )
        return points

    def _frame_of(self, name: str, now: float) -> Transform3D | None:
        """An exclusion zone that cannot be placed hides nothing, which errs toward a stop."""
        config, frame = self.exclusions[name].config, None
        oldest = max(config.frame_hold_timeout, self._config.monitor.transform_tolerance)
        try:
            if config.enabled:
                frame = self._frame_in_body((config.frame_id or "").lstrip("/"), now, oldest)
        except StopRequired as stop:
            if self.frames.get(name, IDENTITY):
                self._notify(f"The exclusion zone {name} hides nothing for now: {stop.reason}")
        self.frames[name] = frame
        return frame


def _into_body(pose: BodyPose, height: float) -> Array:
    """Return the matrix (3, 4) of `pose.place(IDENTITY, height).undo`, in half of its time."""
    cos_roll, cos_pitch, cos_yaw = math.cos(pose.roll), math.cos(pose.pitch), math.cos(pose.yaw)
    sin_roll, sin_pitch, sin_yaw = math.sin(pose.roll), math.sin(pose.pitch), math.sin(pose.yaw)
    down_x, down_y = cos_yaw * sin_pitch, sin_yaw * sin_pitch
    axes = (
        (cos_yaw * cos_pitch, sin_yaw * cos_pitch, -sin_pitch),
        (
            down_x * sin_roll - sin_yaw * cos_roll,
            down_y * sin_roll + cos_yaw * cos_roll,
            cos_pitch * sin_roll,
        ),
        (
            down_x * cos_roll + sin_yaw * sin_roll,
            down_y * cos_roll - cos_yaw * sin_roll,
            cos_pitch * cos_roll,
        ),
    )
    rows = [[x, y, z, -(x * pose.x + y * pose.y + z * height)] for x, y, z in axes]
    rows[2][3] += height  # the body tilts about its origin, and heights count from the floor
    return np.array(rows)

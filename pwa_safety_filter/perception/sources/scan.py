"""A planar lidar: LaserScan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D
from pwa_safety_filter.perception.local_map.observation import (
    BEARINGS,
    Columns,
    FreeRanges,
    Misses,
    Observation,
)
from pwa_safety_filter.perception.outlier_filter import THINNEST
from pwa_safety_filter.perception.range_image import Floats
from pwa_safety_filter.perception.source import NO_POINTS, Capture, Reading, SensorState, Source
from pwa_safety_filter.perception.tracking.motion_detector import RANGE

MOST_BEAMS = 100_000

FEWEST_USABLE = 0.05
"""A scan is blind unless over this share of its beams tell something."""

_LEVEL = math.cos(math.radians(5))  # a mount that tilts less looks along the floor
_STEEP = math.cos(math.radians(30))  # a plane that tilts more shows no room to walk
_SAME_SURFACE = 0.03  # a beam that ends this near a remembered point measures it anew, m
_GRAZING = 8.0  # along a wall, the range changes by up to this many times the beams' spacing
_TINY = 1e-6
_CAMERA_VIEW, _CAMERA_LEAST_RANGE = math.radians(125), 0.1  # a scan made from a depth image
_PAST_LEAST_RANGE = 0.1  # m beyond range_min, from which no return means that nothing is there
_LONGEST_SWEEP = 0.3  # s; a longer one is a driver's slip


@dataclass
class ScanState(SensorState):
    """Adds the view that the last message gave."""

    half_view: float = math.pi
    range_min: float = 0.0


class ScanSource(Source):
    """Reads REP 117, and the 0 or out-of-span values that drivers send for no return."""

    MESSAGES = ("sensor_msgs/LaserScan",)
    CELL = 0.005
    STARTS_AT_FRAME = True

    STATE = ScanState
    state: ScanState
    _layout: tuple[int, float, float, Transform3D] | None = None

    def read(self, message: Any, capture: Capture) -> None:
        """Take a LaserScan."""
        layout = message.angle_min, message.angle_increment
        span = message.range_min, message.range_max
        sweep = capture.end, capture.others
        self.observe(message.ranges, *layout, capture.start, capture.time, *span, *sweep)

    @staticmethod
    def duration(message: Any) -> float:
        """Return the sweep's seconds, signed, or 0 if its `time_increment` cannot be right."""
        duration = float(message.time_increment) * (len(message.ranges) - 1)
        return duration if abs(duration) <= _LONGEST_SWEEP else 0.0

    @property
    def half_view(self) -> float:
        return self.state.half_view

    @property
    def least_range(self) -> float:
        return self.state.range_min

    def observe(
        self,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        body_pose: BodyPose,
        time: float,
        range_min: float = 0.0,
        range_max: float = math.inf,
        end: BodyPose | None = None,
        others: Sequence[tuple[BodyPose, BodyPose]] = (),
    ) -> None:
        """Take a scan whose first beam left at `body_pose`, and its last at `end`, if given.

        `others` are what else those two may have been.
        """
        given = self._checked(ranges, angle_min, angle_increment, range_min, range_max)
        nan_is_no_return = self._nan_is_no_return(len(given) * angle_increment, range_min)
        went = self._went(given, range_min, nan_is_no_return)
        enters, leaves = self._on_robot
        usable = (went > leaves) | (went < enters)
        if np.count_nonzero(usable) <= FEWEST_USABLE * len(went):
            self.complain(
                f"it is blind: {np.count_nonzero(~usable)} of {len(went)} beams are NaN or end on "
                f"the robot; uncover it, and check sensors.{self.name}.pose and .nan"
            )
            return
        beams = self._beams(body_pose, end)
        eye = beams.first

        def returns() -> Array:
            # A beam that is too close to measure within the body has hit a mast or the like.
            return beams.ends((went < range_max) & (usable | (given != -math.inf)), went)

        reading = Reading(time, body_pose, NO_POINTS, returns)
        # Nothing but zeros is an open field to some drivers, and a covered window to others. So is
        # nothing but NaN from a lidar, while a camera's scan is like that in every hall.
        is_narrow = abs(len(given) * angle_increment) < _CAMERA_VIEW
        if not (self.platform.rules and ((given > range_min) | np.isnan(given) & is_narrow).any()):
            self._accept_nothing(reading)
            return
        hits, numbers, shown = self._hits(beams, went, usable, range_max)
        doubt = _doubt(hits, [self._beams(*other).at(numbers, went) for other in others])
        turn = math.remainder(end.yaw - body_pose.yaw, math.tau) * eye.upright if end else 0.0
        fan = _Fan(shown, went < range_max, angle_min, angle_increment + turn / len(went))
        is_guess = self.config.nan == "auto" and bool(np.isnan(given).all())
        free = None
        if abs(eye.upright) > _STEEP:
            angles: Floats = BEARINGS - eye.yaw if eye.upright > 0 else eye.yaw - BEARINGS
            # No return from so near may be the body's own blind zone, or something in it.
            is_open = fan.has_return(angles) | (range_min <= _CAMERA_LEAST_RANGE)
            near = np.where(is_open | nan_is_no_return, 0.0, range_min)
            free = FreeRanges(eye.x, eye.y, near, fan.free(angles) * abs(eye.upright), is_guess)
        if self._follows_motion:
            furthest = min(range_max, 2 * RANGE)
            known = usable | (went < furthest)
            ends = beams.ends(known, np.minimum(went, furthest))
            solid = (went[known] < furthest) & (ends[2] >= self._floor())
            self._follow(ends, solid, eye, body_pose, time)
        misses = partial(self._misses, fan, eye, range_min + _PAST_LEAST_RANGE * nan_is_no_return)
        seen = Observation(
            self.config,
            time,
            body_pose,
            hits,
            self.CELL,
            misses,
            free,
            doubt,
            has_heights=self.mount.z > 0,
        )
        self._add(seen, eye, reading.returns)

    def _beams(self, first: BodyPose, last: BodyPose | None) -> _Beams:
        mount, height = self.mount, self.platform.base_height
        return _Beams(self._rays, first.place(mount, height), last and last.place(mount, height))

    def _nan_is_no_return(self, view: float, range_min: float) -> bool:
        """A scan that was made from a depth image has NaN for what is too near and too far."""
        if self.config.nan == "auto":
            return abs(view) < _CAMERA_VIEW and range_min > _CAMERA_LEAST_RANGE
        return self.config.nan == "no_return"

    def _hits(
        self, beams: _Beams, went: Array, usable: Mask, range_max: float
    ) -> tuple[Array, Indices, Array]:
        """Return the obstacles (3, n), their beams, and how far each beam shows free space."""
        (numbers,) = (close := usable & (went < min(range_max, self._reach()))).nonzero()
        hits = beams.ends(close, went)
        shown = np.where(usable, went, np.minimum(went, 0.0))  # a NaN is left to its neighbours
        is_floor = hits[2] < self._floor()
        shown[numbers[is_floor]] -= 5 * _SAME_SURFACE  # it may have met the foot of a wall
        hits, numbers = hits.compress(~is_floor, axis=1), numbers[~is_floor]
        apart = self._spacing * went[numbers] + _TINY
        # Far beams are too sparse to bear each other out, unless they are neighbours on a surface.
        joined = (np.diff(numbers) == 1) & (np.abs(np.diff(went[numbers])) < _GRAZING * apart[1:])
        on_surface = np.zeros(len(numbers), dtype=bool)
        on_surface[1:-1] = joined[1:] & joined[:-1] & (apart[1:-1] > THINNEST)
        on_surface[:-1] |= joined & on_surface[1:]
        on_surface[1:] |= joined & on_surface[:-1]
        counts = self.state.outliers.inliers(hits, THINNEST / apart, on_surface)
        shown[numbers[~counts]] = np.nan
        hits = hits.compress(counts, axis=1)
        if self._level:  # what a dipping beam hit is taken to stand as high as the scanner
            np.maximum(hits[2], self.mount.z, out=hits[2])
        return hits, numbers[counts], np.minimum(shown + _SAME_SURFACE, range_max)

    def _went(self, given: Array, range_min: float, nan_is_no_return: bool) -> Array:
        """Return how far each beam went: inf for no return, and NaN for an error."""
        went = np.where((given < max(range_min, _TINY)) | (given > 1 / _TINY), np.inf, given)
        if nan_is_no_return:
            went[np.isnan(given)] = np.inf
        close = given == -math.inf
        if close.any():
            # Zones alone know no body, to tell its parts from obstacles. Nav2 drops both too.
            worst = self._too_close(self._on_robot, range_min)[close]
            went[close] = worst if self.platform.rules else np.nan
        return went

    def _misses(self, fan: _Fan, eye: Transform3D, blind_range: float, columns: Columns) -> Misses:
        """Judge obstacles by the beams that reached or passed them. One such reading is enough."""
        x, y, z = eye.undo(np.array([columns.x, columns.y, columns.top]))
        distances, angles = np.sqrt(x * x + y * y), np.arctan2(y, x)
        passed = (distances < fan.free(angles)) & (
            (distances >= blind_range) | fan.has_return(angles)
        )
        # A beam that goes over a thing, or under it, shows nothing.
        top = z if eye.upright > 0 else -z
        bottom = top - (columns.top - columns.bottom)
        if self._level:  # its own hits count as high as itself, whatever the tilt
            reached = np.where(columns.is_own, top >= -0.1, (top >= 0) & (bottom <= 0))
        else:
            reached = (top >= -1e-6) & (bottom <= 0.05)
        return Misses.of(passed & reached)

    def _checked(
        self, ranges: ArrayLike, first: float, step: float, range_min: float, range_max: float
    ) -> Array:
        """Return the ranges as floats, and lay out the beams if they are not as last time."""
        try:
            given = np.asarray(ranges)
        except ValueError:
            given = np.empty(0)
        count = given.size
        if given.ndim != 1 or given.dtype.kind not in "fiu" or not 0 < count <= MOST_BEAMS:
            self.refuse(
                f"ranges has the shape {given.shape} and the type {given.dtype}, but must be 1 to "
                f"{MOST_BEAMS} numbers; check the driver"
            )
        if not (
            abs(first) <= 100 and step != 0 and abs(step) * max(count - 2, 1) <= 1.05 * math.tau
        ):
            self.refuse(
                f"angle_min is {first:g} and angle_increment is {step:g}, but {count} beams must "
                "be apart and span at most one turn; give both in radians"
            )
        if not 0 <= range_min < min(range_max, 1000):
            self.refuse(
                f"range_min is {range_min:g} and range_max is {range_max:g}, but they must rise "
                "from 0 or more, in metres; check the driver"
            )
        if self._layout != (layout := (count, first, step, self.mount)):
            self._layout, angles = layout, first + step * np.arange(count)
            self._rays = np.array([np.cos(angles), np.sin(angles), np.zeros(count)])
            self._spacing = abs(step)
            self._on_robot = self._masked(self._rays)
            x, y, _ = self.mount.rotation.dot(self._rays)
            bearings = np.arctan2(y, x)
            self._half_view = max(min(bearings.max(), -bearings.min()), 0.0)
            self._level = abs(self.mount.upright) > _LEVEL
        self.state.half_view, self.state.range_min = self._half_view, range_min
        return given.astype(float)


def _doubt(hits: Array, placings: Sequence[Array]) -> Array | float:
    """Return radii (n,) with which discs around the hits (3, n) hold each other placing of them.

    A point goes to the nearest disc and not to its own, so a shift along a wall costs nothing.
    """
    if not (placings and hits.size):
        return 0.0
    from scipy.spatial import cKDTree  # here, so that zones alone do without scipy

    distances, nearest = cKDTree(hits[:2].T).query(np.hstack(placings)[:2].T)
    radii = np.zeros(hits.shape[1])
    np.maximum.at(radii, nearest, distances)
    return radii


class _Beams(NamedTuple):
    """Unit `rays` (3, n) that left in turn, as the scanner went from `first` to `last`."""

    rays: Array
    first: Transform3D
    last: Transform3D | None

    def ends(self, chosen: Mask, lengths: Array) -> Array:
        """Return where some of them ended (3, k), in the odometry's frame."""
        return self.at(chosen.nonzero()[0], lengths)

    def at(self, numbers: Indices, lengths: Array) -> Array:
        """The same for the beams with these numbers."""
        local = self.rays.take(numbers, axis=1) * lengths.take(numbers)
        points = self.first.apply(local)
        if self.last is None:
            return points
        return points + (self.last.apply(local) - points) * (numbers / max(len(lengths) - 1, 1))


class _Fan:
    """Space is free as far as a beam and both of its neighbours went: a dropout clears nothing."""

    def __init__(self, went: Array, returned: Mask, first: float, step: float):
        self._free = free = np.zeros(len(went) + 1)  # the last stands for all outside the view
        free[:-1] = went
        np.fmin(free[:-2], went[1:], out=free[:-2])
        np.fmin(free[1:-1], went[:-1], out=free[1:-1])
        self._returned = np.append(returned, False)
        self._edge, self._step = first - step / 2, step

    def free(self, angles: Array) -> Array:
        """Return how far space is free along some angles of the scanner's frame, m."""
        return self._free.take(self._beams(angles), mode="clip")

    def has_return(self, angles: Array) -> Mask:
        """Tell along which a beam came back, which shows that nothing was too near to measure."""
        return self._returned.take(self._beams(angles), mode="clip")

    def _beams(self, angles: Array) -> Indices:
        turns = (angles - self._edge) * math.copysign(1 / math.tau, self._step)
        beams = (turns - np.floor(turns)) * (math.tau / max(abs(self._step), 1e-9))
        return beams.astype(np.intp)

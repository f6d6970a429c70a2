"""A planar lidar: LaserScan."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D
from pwa_safety_filter.perception.free_space import BEARINGS
from pwa_safety_filter.perception.source import Capture, Source
from pwa_safety_filter.perception.tracking.motion_detector import RANGE

MOST_BEAMS = 100_000

FEWEST_USABLE = 0.05
"""A scan is blind unless over this share of its beams tell something."""

_LEVEL = math.cos(math.radians(5))  # a mount that tilts less looks along the floor
_STEEP = math.cos(math.radians(30))  # a plane that tilts more shows no room to walk
_SAME_SURFACE = 0.03  # a beam that ends this near a remembered point measures it anew, m
_TINY = 1e-6
_LONGEST_SWEEP = 0.3  # s; a longer one is a driver's slip


class ScanSource(Source):
    """Reads REP 117, and the 0 or out-of-span values that drivers send for no return."""

    MESSAGES = ("sensor_msgs/LaserScan",)
    CELL = 0.005
    STARTS_AT_FRAME = True

    _layout: tuple[int, float, float, Transform3D] | None = None

    def read(self, message: Any, capture: Capture) -> None:
        """Take a LaserScan."""
        layout = message.angle_min, message.angle_increment
        span = message.range_min, message.range_max
        self.observe(message.ranges, *layout, capture.start, capture.time, *span, capture.end)

    def duration(self, message: Any) -> float:
        """Return the sweep's seconds, or 0 if its `time_increment` cannot be right."""
        duration = float(message.time_increment) * (len(message.ranges) - 1)
        return duration if 0 < duration <= _LONGEST_SWEEP else 0.0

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
    ) -> None:
        """Take a scan whose first beam left at `body_pose`, and its last at `end`, if given."""
        given = self._checked(ranges, angle_min, angle_increment, range_min, range_max)
        went = given if given.min() >= max(range_min, _TINY) else self._went(given, range_min)
        enters, leaves = self._on_robot
        usable = went > leaves
        if self._outboard:
            usable |= went < enters
        if np.count_nonzero(usable) <= FEWEST_USABLE * len(went):
            self.complain(
                f"it is blind: {np.count_nonzero(~usable)} of {len(went)} beams are NaN or end on "
                f"the robot; uncover it, and check sensors.{self.name}.pose"
            )
            return
        frame = body_pose.place(self.mount, self.platform.base_height)
        last = end and end.place(self.mount, self.platform.base_height)
        rays, progress = self._rays, self._progress

        def placed(chosen: Mask, lengths: Array = went) -> Array:
            beams = chosen.nonzero()[0]
            local = rays.take(beams, axis=1) * lengths.take(beams)
            points = frame.apply(local)
            return points + (last.apply(local) - points) * progress.take(beams) if last else points

        close = usable & (went < min(range_max, self._reach()))
        hits, low = placed(close), None
        if hits[2].min(initial=math.inf) < (floor := self._floor()):
            low = close.nonzero()[0].compress(hits[2] < floor)
            hits = hits.compress(hits[2] >= floor, axis=1)
        hits = self.state.outliers.removed_from(hits)
        if self._level:  # what a dipping beam hit is taken to stand as high as the scanner
            np.maximum(hits[2], self.mount.z, out=hits[2])
        # Nothing but zeros is an open field to some drivers, and a covered window to others.
        if went is not given and not (given > range_min).any():
            usable[:] = False
        upright = frame.upright
        turn = math.remainder(end.yaw - body_pose.yaw, math.tau) * upright if end else 0.0
        # A NaN is left to its neighbours to judge.
        shown = np.where(usable, went, 0.0 if went is given else np.minimum(went, 0.0))
        if low is not None:  # it may have met the foot of a wall, which must not be cleared
            shown[low] -= 5 * _SAME_SURFACE
        shown = np.minimum(shown + _SAME_SURFACE, range_max)
        fan = _Fan(shown, angle_min, angle_increment + turn / len(went))
        cleared = self._cleared(fan, frame, range_min)
        if abs(upright) > _STEEP and self.state.free_space.is_due(body_pose, time):
            free = fan.free(BEARINGS - frame.yaw if upright > 0 else frame.yaw - BEARINGS)
            self.state.free_space.mark(frame.x, frame.y, range_min, free * abs(upright), time)
        if self._follows_motion:
            furthest = min(range_max, 2 * RANGE)
            known = usable | (went < furthest)
            ends = placed(known, np.minimum(went, furthest))
            self._follow(
                ends, (went[known] < furthest) & (ends[2] >= floor), frame, body_pose, time
            )
        self._accept(hits, cleared, body_pose, time, lambda: placed(went < range_max))

    def _went(self, given: Array, range_min: float) -> Array:
        """Return how far each beam went: inf for no return, and NaN for an error."""
        went = np.where(given < max(range_min, _TINY), np.inf, given)
        close = given == -math.inf
        if close.any():
            went[close] = self._too_close(self._on_robot, range_min)[close]
        return went

    def _cleared(self, fan: _Fan, frame: Transform3D, range_min: float) -> Mask:
        """Tell which remembered points the beams have reached or passed."""
        x, y, z = frame.undo(self.state.memory.points)
        distances = np.sqrt(x * x + y * y)
        cleared = (distances < fan.free(np.arctan2(y, x))) & (distances >= range_min)
        above = z if frame.upright > 0 else -z  # a beam that goes over a thing shows nothing
        return cleared & (above >= -0.1 if self._level else (above >= -1e-6) & (above <= 0.05))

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
            self._progress = np.linspace(0, 1, count)
            self._on_robot = self._masked(self._rays)
            self._outboard = self._on_robot[0].any()
            self._level = abs(self.mount.upright) > _LEVEL
        return given.astype(float)


class _Fan:
    """Space is free as far as a beam and both of its neighbours went: a dropout clears nothing."""

    def __init__(self, went: Array, first: float, step: float):
        self._free = free = np.zeros(len(went) + 1)  # the last stands for all outside the view
        free[:-1] = went
        np.fmin(free[:-2], went[1:], out=free[:-2])
        np.fmin(free[1:-1], went[:-1], out=free[1:-1])
        self._edge, self._step = first - step / 2, step

    def free(self, angles: NDArray[Any]) -> Array:
        turns = (angles - self._edge) * math.copysign(1 / math.tau, self._step)
        beams = (turns - np.floor(turns)) * (math.tau / max(abs(self._step), 1e-9))
        return self._free.take(beams.astype(np.intp), mode="clip")

"""A 3D lidar or a depth camera: a cloud of points."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pwa_safety_filter.core.arrays import Array, Indices, Mask, Vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D
from pwa_safety_filter.perception.free_space import BEARINGS
from pwa_safety_filter.perception.pointcloud2 import MOST_POINTS, decode
from pwa_safety_filter.perception.source import Capture, SensorState, Source

QUIET = 1.0
"""A direction that has had returns, and none for this long (s), is empty."""

BLIND_RANGE = 0.5
"""That says nothing of what is nearer than this (m), which may be too close to give a return."""

_COLUMNS, _ROWS = 180, 64  # of the range image: about 2 degrees each way
_RISING = 38  # rows from this one up climb by over 10 degrees, and show no room to walk
_BEYOND = 0.05  # a beam clears a point only if it ends this far past it, m
_FURTHEST = 1e4
_RAYS = np.array([np.cos(BEARINGS), np.sin(BEARINGS), 0 * BEARINGS])
_NEIGHBOURS = (np.arange(_COLUMNS) + [[-1], [1]]) % _COLUMNS

Floats = NDArray[Any]


@dataclass
class CloudState(SensorState):
    """Adds the field of view. A cloud does not tell it, so it is learnt from the returns."""

    last_return: Array = field(default_factory=lambda: np.full(_ROWS * _COLUMNS, np.inf))
    """For each pixel of the range image, s."""
    lowest: Floats = field(default_factory=lambda: np.ones(_COLUMNS, dtype=np.float32))
    """For each column, the sine of the lowest beam's elevation."""
    learnt_for: Vector | None = None
    """The `pose` that both are of."""


class PointCloudSource(Source):
    """Clears in three dimensions, by a range image whose axes are the body's."""

    MESSAGES = ("sensor_msgs/PointCloud2",)
    CELL = 0.03
    STATE = CloudState
    IS_SLOW_TO_READ = True
    HAS_HEIGHT_BAND = True
    state: CloudState

    def read(self, message: Any, capture: Capture) -> None:
        """Take a PointCloud2."""
        try:
            points = decode(message)
        except InputError as error:
            self.refuse(str(error))
        self.observe(points, capture.start, capture.time, capture.frame)

    def observe(
        self, points: ArrayLike, body_pose: BodyPose, time: float, frame: Transform3D | None = None
    ) -> None:
        """Take points (n, 3) in the sensor's frame, or in another: `frame` in the body frame."""
        given, frame = self._checked(points), frame or self.mount
        with np.errstate(all="ignore"):
            beams = np.dot(frame.rotation.astype(given.dtype), given.T)
            squares = np.einsum("ij,ij->j", beams, beams)
            valid = (squares > 0) & (squares < np.inf)  # drivers pad with (0, 0, 0) and NaN
            if frame != self.mount:
                beams += (frame.origin - self.mount.origin).astype(given.dtype)
                squares = np.einsum("ij,ij->j", beams, beams)
            valid &= (squares >= max(self.config.min_range, 1e-6) ** 2) & (squares < _FURTHEST**2)
        if not valid.all():
            if not valid.any():
                self.complain(f"it is blind: all {len(given)} points are NaN or zero; uncover it")
                return
            beams, squares = beams.compress(valid, axis=1), squares.compress(valid)
        beams, ranges = beams.astype(np.float32, copy=False), np.sqrt(squares, dtype=np.float32)
        eye = body_pose.place(Transform3D(*self.mount[:3]), self.platform.base_height)
        close, hits = self._obstacles(beams, ranges, eye, body_pose)
        if self.state.learnt_for != self.config.pose:
            self.state.last_return[:], self.state.lowest[:] = np.inf, 1.0
            self.state.learnt_for = self.config.pose
        columns, sines, pixels = _project(beams, ranges)
        image = np.full(_ROWS * _COLUMNS, np.inf, dtype=np.float32)
        np.minimum.at(image, pixels, ranges)
        # Few are lower, and `at` is slow on old numpy.
        lower = (sines < self.state.lowest.take(columns)).nonzero()[0]
        np.minimum.at(self.state.lowest, columns.take(lower), sines.take(lower))
        lit = image < np.inf
        np.copyto(self.state.last_return, time, where=lit)
        cleared = self._cleared(eye.undo(self.state.memory.points), image, time)

        # There is room as far as the furthest return of a column, or its nearest obstacle.
        free = (np.where(lit, image, 0).reshape(_ROWS, _COLUMNS)[:_RISING] * _COSINES).max(0)
        x, y, _ = beams.take(close, axis=1)
        np.minimum.at(free, columns.take(close), np.sqrt(x * x + y * y))
        # A sparse sweep misses some columns: one with no return is as free as both neighbours.
        free = np.where(free > 0, free, free.take(_NEIGHBOURS).min(0))
        view = free.take(_columns(np.dot(eye.rotation.T, _RAYS)))
        self.state.free_space.mark(eye.x, eye.y, 0.0, view, time)
        hits = self.state.outliers.removed_from(hits)
        if self._follows_motion:
            ends = eye.apply(beams.astype(float))
            solid = (ends[2] >= self.config.min_height) & (ends[2] <= self.config.max_height)
            self._follow(ends, solid, eye, body_pose, time)
        self._accept(hits, cleared, body_pose, time, lambda: eye.apply(beams.astype(float)))

    def _obstacles(
        self, beams: Floats, ranges: Floats, eye: Transform3D, body_pose: BodyPose
    ) -> tuple[Indices, Array]:
        """Return one beam for each cell in which an obstacle was hit, and where it ended."""
        low, high = self.config.min_height - eye.z, self.config.max_height - eye.z
        reach, mask = math.hypot(self._reach(), max(abs(low), abs(high))), self.platform.mask
        x, y, heights = offsets = np.dot(eye.rotation.astype(np.float32), beams)
        counts = (heights >= low) & (heights <= high) & (ranges < reach)
        x, y = x + (eye.x - body_pose.x), y + (eye.y - body_pose.y)
        suspects = (counts & (x * x + y * y <= (1.1 * mask.circumscribed_radius) ** 2)).nonzero()[0]
        counts[suspects] = ~mask.covers(offsets.take(suspects, axis=1) + eye.origin, body_pose)
        close = counts.nonzero()[0]
        hits = offsets.take(close, axis=1).astype(float)
        hits += eye.origin
        kept = self.state.memory.cells.last_in_each(hits)
        return close.take(kept), hits.take(kept, axis=1)

    def _checked(self, points: ArrayLike) -> Floats:
        try:
            given = np.asarray(points)
        except ValueError:
            given = np.empty(1)
        if not given.size:
            return np.empty((0, 3))
        if given.shape[1:] != (3,) or given.dtype.kind not in "fiu" or len(given) > MOST_POINTS:
            self.refuse(
                f"points has the shape {given.shape} and the type {given.dtype}, but must be at "
                f"most {MOST_POINTS} rows of the numbers x, y, z; reshape or thin it"
            )
        return given if given.dtype == np.float32 else given.astype(float, copy=False)

    def _cleared(self, points: Array, image: Floats, time: float) -> Mask:
        """Tell which points (3, n), given from the sensor, the beams have passed through."""
        beams = points.astype(np.float32)
        ranges = np.sqrt(np.einsum("ij,ij->j", beams, beams)) + np.float32(1e-9)
        columns, sines, pixels = _project(beams, ranges)
        went = image.take(pixels)
        quiet = (self.state.last_return.take(pixels) <= time - QUIET) & (ranges > BLIND_RANGE)
        passed = np.where(went < np.inf, went > ranges + _BEYOND, quiet)
        # What has sunk below the lowest beam is not gone because that beam passes over it.
        cleared: Mask = passed & (sines >= self.state.lowest.take(columns) - 1e-4)
        return cleared


_COSINES = np.sqrt(1 - ((np.arange(_RISING)[:, None] + 0.5) * (2 / _ROWS) - 1) ** 2, dtype="f4")


def _columns(beams: Floats) -> Indices:
    """Return the bearings' columns. Bearings are measured round a diamond, to spare arctan2."""
    x, y = beams[0], beams[1]
    half_turns = 1 - x / (np.abs(x) + np.abs(y) + 1e-20)  # 0 ahead, 2 behind
    return ((np.copysign(half_turns, y) + 2) * (_COLUMNS / 4 - 1e-3)).astype(np.intp)


def _project(beams: Floats, ranges: Floats) -> tuple[Indices, Floats, Indices]:
    """Return the beams' columns, the sines of their elevations, and their pixels."""
    columns, sines = _columns(beams), beams[2] / ranges
    return columns, sines, ((sines + 1) * (_ROWS / 2 - 1e-3)).astype(np.intp) * _COLUMNS + columns

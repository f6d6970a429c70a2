"""A planar lidar: LaserScan."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.perception.placement import Rigid, Stance
from pwa_safety_filter.perception.seen import BEARINGS
from pwa_safety_filter.perception.source import Source

MOST_BEAMS = 100_000

FEWEST_USABLE = 0.05
"""A scan is blind unless over this share of its beams tell something."""

_LEVEL = math.cos(math.radians(5))  # a mount that tilts less looks along the floor
_STEEP = math.cos(math.radians(30))  # a plane that tilts more shows no room to walk
_SAME_SURFACE = 0.03  # a beam that ends this near a remembered point measures it anew, m


class Scan(Source):
    """Reads REP 117, and the 0 or out-of-span values that drivers send for no return."""

    CELL = 0.01

    _layout: tuple[int, float, float] | None = None

    def observe(
        self,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        stance: Stance,
        time: float,
        range_min: float = 0.0,
        range_max: float = math.inf,
        end: Stance | None = None,
    ) -> None:
        """Take a scan whose first beam left at `stance`, and its last at `end` if that differs."""
        given = self._checked(ranges, angle_min, angle_increment, range_min, range_max)
        returned = (given >= max(range_min, 1e-6)) & (given < range_max)
        # How far each beam went: inf for no return, NaN for an error.
        went = np.where(returned, given, np.inf)
        frame = stance.frame(self.carrier.base_height).carrying(self.mount)
        rays, origins = np.dot(frame.rotation, self._rays), frame.origin
        if end is not None:
            last = end.frame(self.carrier.base_height).carrying(self.mount)
            rays += np.dot(last.rotation - frame.rotation, self._rays) * self._progress
            rays /= np.linalg.norm(rays, axis=0)
            origins = origins + (last.origin - origins) * self._progress
        if not given.min() > -math.inf:
            went[np.isnan(given)], close = np.nan, given == -math.inf
            if close.any():
                went[close] = self._too_close(frame, rays[:, close], stance, range_min)
                returned |= close
        if not (returned.any() or (given > range_min).any()):
            # Nothing but zeros is an open field to some drivers, and a covered window to others.
            went[went > 0] = 0.0
        lengths = np.where(returned, went, 0.0)
        ends = rays * lengths + origins
        own = self.carrier.mask.covers(ends, stance) & returned
        useless = np.count_nonzero(own) + np.count_nonzero(np.isnan(went))
        if useless >= (1 - FEWEST_USABLE) * len(given):
            self.complain(
                f"it is blind: {useless} of {len(given)} beams are NaN or end on the robot; "
                f"uncover it, and check sensors.{self.name}.pose"
            )
            return
        counts = returned & ~own & (lengths < self._reach()) & ~self._is_floor(ends[2])
        hits = self._strays.removed_from(ends.compress(counts, axis=1))
        level = abs(self.mount.rotation[2, 2]) > _LEVEL
        if level:  # what a dipping beam hit is taken to stand as high as the scanner
            np.maximum(hits[2], self.mount.origin[2, 0], out=hits[2])
        went[own] = 0.0
        # Space is free only as far as a beam and both of its neighbours went, so a dropout clears
        # nothing. The last entry stands for all bearings outside the view.
        free = np.zeros(len(went) + 1)
        free[:-1] = went
        np.fmin(free[:-2], went[1:], out=free[:-2])
        np.fmin(free[1:-1], went[:-1], out=free[1:-1])
        turn = 0.0 if end is None else math.remainder(end.yaw - stance.yaw, math.tau)
        upright = float(frame.rotation[2, 2])
        step = angle_increment + turn * upright / len(went)

        def free_at(angles: Array) -> Array:
            turns = (angles - (angle_min - step / 2)) * math.copysign(1 / math.tau, step)
            beams = (turns - np.floor(turns)) * (math.tau / max(abs(step), 1e-9))
            return free.take(beams.astype(np.intp), mode="clip")

        x, y, z = frame.undo(self.memory.points)
        distances = np.sqrt(x * x + y * y)
        cleared = free_at(np.arctan2(y, x)) >= distances - _SAME_SURFACE
        cleared &= (distances >= range_min) & (distances < range_max)
        cleared &= _in_plane(z, upright, level)
        if abs(upright) > _STEEP:
            angles: Any = (BEARINGS - _heading(frame)) * math.copysign(1, upright)
            view = np.minimum(free_at(angles), range_max) * abs(upright)
            self.seen.mark(frame.origin[0, 0], frame.origin[1, 0], range_min, view, time)
        self._accept(hits, cleared, stance, time, lambda: ends.compress(returned, axis=1))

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
        if self._layout != (count, first, step):
            self._layout, angles = (count, first, step), first + step * np.arange(count)
            self._rays = np.array([np.cos(angles), np.sin(angles), np.zeros(count)])
            self._progress = np.linspace(0, 1, count)
        return given.astype(float, copy=False)


def _heading(frame: Rigid) -> float:
    return math.atan2(frame.rotation[1, 0], frame.rotation[0, 0])


def _in_plane(offsets: Array, upright: float, level: bool) -> Mask:
    """Tell which points, at these offsets from the scan's plane, a beam could have hit."""
    above = offsets if upright > 0 else -offsets  # a beam that goes over a thing shows nothing
    return above >= -0.1 if level else (above >= -1e-6) & (above <= 0.05)

"""A cloud as the sensor saw it: the nearest return in each direction. Its axes are the body's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.perception.local_map.observation import BEARINGS, Columns, Misses
from pwa_safety_filter.perception.local_map.rolling_grid import dilated

COLUMNS, ROWS = 180, 48
"""Bearings, and sines of the elevation. A pixel is about 2 degrees each way."""
_RISING = 28  # rows from this one up climb by over 10 degrees, and show no room to walk
_SINES = (np.arange(ROWS) + 0.5) * (2 / ROWS) - 1
_COSINES = np.sqrt(1 - _SINES[:_RISING, None] ** 2).astype(np.float32)
_AZIMUTHS = (np.arange(COLUMNS) + 0.5) * (math.tau / COLUMNS) - math.pi
_UNDER_THE_TOP = 0.03  # m; a beam that only grazes an obstacle does not clear it
_DIP = 0.06  # beams that dip by this share meet the floor, so they return even in an open field
_PAST_NEAREST = 0.1  # m beyond its nearest return so far, from which a sensor surely sees
_COVERING_RANGE = 1.3  # m; ground that is seen only from further leaves its edge in doubt

Floats = NDArray[Any]


def pixels_of(beams: Floats, ranges: Floats) -> Indices:
    """Return the flat pixel of each of some beams (3, n) with these lengths."""
    columns = (np.arctan2(beams[1], beams[0]) + math.pi) * (COLUMNS / math.tau - 1e-4)
    rows = (beams[2] / ranges + 1) * (ROWS / 2 - 1e-3)
    pixels: Indices = rows.astype(np.intp) * COLUMNS + columns.astype(np.intp)
    return pixels


class FieldOfView:
    """A cloud does not tell where its sensor can see, so that is learnt from the returns."""

    def __init__(self) -> None:
        self.pixels: Mask = np.zeros((ROWS, COLUMNS), dtype=bool)
        """Those that have had a return from something other than the robot."""
        self.nearest = math.inf
        """The range of the nearest return so far, m."""
        self.density = 0.0
        """Beams for each steradian."""

    def learn(self, pixels: Indices, nearest: float) -> None:
        """Take the pixels of one reading's returns."""
        counts = np.bincount(pixels, minlength=ROWS * COLUMNS).reshape(ROWS, COLUMNS)
        self.pixels = self.pixels | (counts > 0)
        self.nearest = min(self.nearest, nearest)
        # The company of a typical return, so that a sky with a few drops does not thin the rest.
        blocks = counts.reshape(ROWS // 3, 3, -1).sum(1).reshape(-1, 3).dot((1, 1, 1))
        others = blocks.dot(blocks) / len(pixels) - 1
        self.density = others * len(blocks) / (4 * math.pi) if len(pixels) >= 500 else 0.0

    @property
    def half_angle(self) -> float:
        """How far it sees to the narrower side of straight ahead, rad."""
        azimuths = _AZIMUTHS[self.pixels.any(0)]
        return max(min(azimuths.max(initial=0.0), -azimuths.min(initial=0.0)), 0.0)

    def sees_ground_ahead(self, height: float) -> bool:
        """Tell whether it sees the ground within _COVERING_RANGE, from this height (m)."""
        steep = -height / math.hypot(height, _COVERING_RANGE) > _SINES
        return bool(self.pixels[steep][:, np.abs(_AZIMUTHS) < 0.3].sum() >= 10)


class RangeImage:
    """One reading from `eye`, which has the body's axes. `tolerance` (m) covers its noise."""

    def __init__(
        self, pixels: Indices, ranges: Floats, eye: Transform3D, view: FieldOfView, tolerance: float
    ):
        self._eye, self._view, self._tolerance = eye, view, tolerance
        self._image = image = np.full((ROWS, COLUMNS), np.inf, dtype=np.float32)
        np.minimum.at(image.ravel(), pixels, ranges)
        self._across = across = np.minimum(
            image, np.minimum(np.roll(image, 1, 1), np.roll(image, -1, 1))
        )
        self._around = across.copy()  # the nearest return in each pixel and its eight neighbours
        np.minimum(self._around[1:], across[:-1], out=self._around[1:])
        np.minimum(self._around[:-1], across[1:], out=self._around[:-1])

    def misses(self, columns: Columns) -> Misses:
        """Judge each obstacle at one height at which it stood, by the beams around that."""
        eye = self._eye
        distances = np.hypot(columns.x - eye.x, columns.y - eye.y)
        z = np.minimum(
            np.maximum(eye.z - _DIP * distances, columns.bottom), columns.top - _UNDER_THE_TOP
        )
        pixels, ranges = self._look_at(np.array([columns.x, columns.y, z]))
        nearest = self._around.take(pixels)
        # What has sunk under the lowest beam is not gone because that beam passes over it.
        beam_below = self._across.take(pixels - COLUMNS, mode="clip") < np.inf
        unblocked = nearest > ranges + self._tolerance
        passed = beam_below & unblocked
        in_view = self._is_well_in_view(pixels) & (ranges > self._view.nearest + _PAST_NEAREST)
        # A ghost may be the only thing that was ever seen in its direction, or so near.
        in_view |= columns.is_new & dilated(self._view.pixels).take(pixels)
        silent = in_view & (nearest == np.inf)
        return Misses(passed.astype(float), silent, unblocked & ~(passed | silent))

    def in_plain_view(self, points: Array, reach: float) -> Mask:
        """Tell from which points (3, n) within `reach` (m) a return was due."""
        pixels, ranges = self._look_at(points)
        unhidden = self._around.take(pixels) >= 0.7 * ranges
        due: Mask = self._is_well_in_view(pixels) & unhidden & (ranges <= reach)
        return due

    def free_ranges(self, obstacles: Array) -> Array:
        """Return how far there is room along BEARINGS: to the furthest return, or an obstacle."""
        low = self._image[:_RISING]
        free = (np.where(low < np.inf, low, 0) * _COSINES).max(0)
        # A sparse sweep misses some columns: one with no return is as free as both neighbours.
        free = np.where(free > 0, free, np.minimum(np.roll(free, 1), np.roll(free, -1)))
        eye = self._eye
        columns = (BEARINGS + (math.pi - eye.yaw)) * (COLUMNS / math.tau)
        ranges: Array = free.take(np.floor(columns).astype(np.intp), mode="wrap").astype(float)
        x, y = obstacles[0] - eye.x, obstacles[1] - eye.y
        bearings = np.rint(np.arctan2(y, x) / BEARINGS[1]).astype(np.intp) % len(BEARINGS)
        np.minimum.at(ranges, bearings, np.sqrt(x * x + y * y))
        return ranges

    def _look_at(self, points: Array) -> tuple[Indices, Floats]:
        beams = self._eye.undo(points).astype(np.float32)
        ranges = np.sqrt(np.einsum("ij,ij->j", beams, beams)) + np.float32(1e-6)
        return pixels_of(beams, ranges), ranges

    def _is_well_in_view(self, pixels: Indices) -> Mask:
        known = self._view.pixels
        above, below = (known.take(pixels + step, mode="clip") for step in (COLUMNS, -COLUMNS))
        inside: Mask = known.take(pixels) & above & below
        return inside

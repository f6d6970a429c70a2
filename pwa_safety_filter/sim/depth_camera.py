"""A pinhole depth camera's rays and errors, for any caster."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array

USUAL_PITCH = math.radians(15)
"""How far a camera looks down unless told otherwise, rad."""

DepthImage = NDArray[np.uint16]
"""(rows, columns) of millimetres along the optical axis; 0 for no depth."""


class Intrinsics(NamedTuple):
    """The focal lengths and the principal point, in pixels, as in a CameraInfo."""

    fx: float
    fy: float
    cx: float
    cy: float


@dataclass(frozen=True)
class Pinhole:
    """A stereo camera of the kind of a RealSense D435, at a low resolution for speed."""

    width: int = 160
    height: int = 120
    horizontal_view: float = math.radians(87)
    vertical_view: float = math.radians(58)
    depth_min: float = 0.2  # m
    depth_max: float = 6.0
    noise: float = 0.004  # the standard deviation at 1 m (m); it grows with the depth squared

    @property
    def typical_noise(self) -> float:
        """The standard deviation of a depth of 2 m, m."""
        return self.noise * 2.0**2

    @property
    def intrinsics(self) -> Intrinsics:
        return Intrinsics(
            self.width / 2 / math.tan(self.horizontal_view / 2),
            self.height / 2 / math.tan(self.vertical_view / 2),
            (self.width - 1) / 2,
            (self.height - 1) / 2,
        )

    @cached_property
    def rays(self) -> Array:
        """Each pixel's unit ray (n, 3), row after row, with x ahead, y to the left and z up."""
        fx, fy, cx, cy = self.intrinsics
        rows, columns = np.indices((self.height, self.width)).reshape(2, -1)
        rays = np.column_stack([np.ones(len(rows)), (cx - columns) / fx, (cy - rows) / fy])
        return rays / np.linalg.norm(rays, axis=1, keepdims=True)

    @property
    def range_max(self) -> float:
        """The length of a corner's ray at the greatest depth, m."""
        return float(self.depth_max / self.rays[0, 0])

    def image(self, ranges: Array, rng: np.random.Generator) -> DepthImage:
        """Measure the true ranges (m) along `rays`, which are infinite where nothing is met."""
        depths = np.where(np.isfinite(ranges), ranges, 0.0) * self.rays[:, 0]
        depths += self.noise * depths**2 * rng.standard_normal(len(depths))
        depths[(depths < self.depth_min) | (depths > self.depth_max)] = 0.0
        return np.rint(1000 * depths).astype(np.uint16).reshape(self.height, self.width)

    def points(self, image: DepthImage) -> Array:
        """Return the pixels that have a depth as points (n, 3) in the frame of `rays`, m."""
        depths = image.ravel() / 1000
        rays = self.rays[depths > 0]
        points: Array = rays * (depths[depths > 0] / rays[:, 0])[:, None]
        return points

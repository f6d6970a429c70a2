"""Nav2's exclusion zones: regions in which the zones do not see one source's points."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.geometry.se3 import IDENTITY, Transform3D
from pwa_safety_filter.parameters.schema.collision_monitor import ExclusionConfig
from pwa_safety_filter.zones.shapes import Circle, Polygon, Shape


class Exclusion:
    """One such region. Its `frame` is given in the body frame, since it may move."""

    def __init__(self, config: ExclusionConfig):
        self.config = config
        self._shape: Shape = (
            Polygon(config.points or ()) if config.type == "polygon" else Circle(config.radius or 0)
        )

    def outline(self, frame: Transform3D) -> Array:
        """Return its corners (2, n) in the body frame."""
        corners = self._shape.corners
        if isinstance(self._shape, Circle):  # it stays round however its frame is tilted
            frame = Transform3D(*frame[:3])
        return frame.apply(np.array([corners.real, corners.imag, 0 * corners.real]))[:2]

    def hides(self, points: Array, frame: Transform3D, base_height: float) -> Mask:
        """Tell which points (3, n) of the body frame, with z from the floor, are inside."""
        low, high = self.config.min_height, self.config.max_height
        heights, places = points[2] - base_height, points[0] + 1j * points[1]
        if isinstance(self._shape, Circle):
            inside = self._shape.holds(places - complex(frame.x, frame.y))
        else:
            shape = self._shape if frame == IDENTITY else Polygon(self.outline(frame).T)
            inside = shape.holds(places)
        inside &= heights >= (-math.inf if low is None else low)
        inside &= heights <= (math.inf if high is None else high)
        return inside

"""A sonar or an infrared ranger: Range."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.source import Capture, Source


class RangeSource(Source):
    """A hit may be anywhere on the arc, so all of the arc is an obstacle."""

    MESSAGES = ("sensor_msgs/Range",)
    CELL = 0.02
    STARTS_AT_FRAME = True
    SHOWS_SPACE = False

    def read(self, message: Any, capture: Capture) -> None:
        """Take a Range."""
        span = message.min_range, message.max_range
        self.observe(message.range, message.field_of_view, capture.start, capture.time, *span)

    def observe(
        self,
        distance: float,
        field_of_view: float,
        body_pose: BodyPose,
        time: float,
        range_min: float = 0.0,
        range_max: float = math.inf,
    ) -> None:
        """Take one distance. A binary ranger has equal limits, and sends -inf for a hit."""
        if not (0 <= field_of_view <= math.tau and 0 <= range_min <= min(range_max, 1000)):
            self.refuse(
                f"field_of_view is {field_of_view:g} and the span is {range_min:g} to "
                f"{range_max:g}, but they must be 0 to 2 pi radians, and metres that rise from 0 "
                "or more; check the driver"
            )
        too_close = distance == -math.inf
        if not (too_close or distance >= max(range_min, 1e-6)):
            self.complain(
                f"it is blind: its range is {distance:g}, but must be {range_min:g} or more; "
                "uncover it"
            )
            return
        frame = body_pose.place(self.mount, self.platform.base_height)
        half = field_of_view / 2

        def placed(angles: Array) -> Array:
            if distance >= range_max:
                return np.empty((3, 0))
            rays = np.array([np.cos(angles), np.sin(angles), 0 * angles])
            lengths = self._too_close(self._masked(rays), range_min) if too_close else distance
            return frame.apply(rays * lengths)

        count = math.ceil(half * min(max(distance, range_min), self._reach()) / self.CELL)
        arc = placed(np.linspace(-half, half, 2 * count + 1))
        counts = ~self.platform.mask.covers(arc, body_pose) & (arc[2] >= self._floor())
        hits = arc.compress(counts & (distance < self._reach()), axis=1)
        x, y, z = frame.undo(self.state.memory.points)
        ranges = np.sqrt(x * x + y * y + z * z)
        # It reports what is too close, so any other reading shows the cone empty from its tip.
        cleared = ranges <= min(distance, range_max) + self.CELL
        cleared &= np.arctan2(np.hypot(y, z), x) * ranges <= half * ranges + self.CELL
        spaced = np.append(np.arange(-half, half, self.config.obstacles_angle), half)
        self._accept(hits, cleared, body_pose, time, lambda: placed(spaced))

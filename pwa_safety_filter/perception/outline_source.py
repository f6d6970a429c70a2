"""What polygons and costmaps share: another node has found the obstacles, and sends all of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.perception.local_map.observation import Misses, Observation
from pwa_safety_filter.perception.source import NO_POINTS, Capture, Source


class OutlineSource(Source):
    """It shows no free space, and each reading replaces its obstacles in the local map."""

    CELL = 0.02
    SHOWS_SPACE = False
    TAKES_MAP_FRAME = True

    def _frame(self, capture: Capture) -> Transform3D:
        """Return a message's frame in the odometry's."""
        return capture.start.place(capture.frame or self.mount, self.platform.base_height)

    def _replace(
        self, capture: Capture, solid: Callable[[], Array], size: float, returns: Array
    ) -> None:
        """Take points (3, n) in the odometry's frame: `returns` for zones, `solid` for the filter.

        Each solid point stands for a disc with the radius `size` (m).
        """
        pose, hits = capture.start, NO_POINTS
        if self.platform.rules:
            hits = solid()
            near = np.hypot(hits[0] - pose.x, hits[1] - pose.y) < self.platform.rules.radius
            hits = hits.compress(near, axis=1)
        seen = Observation(
            self.config,
            capture.time,
            pose,
            hits,
            self.CELL,
            lambda columns: Misses.of(columns.is_own),
            doubt=size,
            has_heights=False,
            is_private=True,
        )
        self._add(seen, self._frame(capture), lambda: returns)

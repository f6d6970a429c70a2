"""One of Nav2's costmaps, with its raw costs: nav2_msgs/Costmap."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.perception.outline_source import OutlineSource
from pwa_safety_filter.perception.source import Capture

LETHAL, UNKNOWN = 254, 255
MOST_CELLS = 1 << 24


class CostmapSource(OutlineSource):
    """A cell is a point at its centre. As in Nav2, the origin's rotation is not read."""

    MESSAGES = ("nav2_msgs/Costmap",)

    def read(self, message: Any, capture: Capture) -> None:
        """Take a Costmap."""
        grid, costs = message.metadata, np.frombuffer(message.data, np.uint8)
        size, corner = float(grid.resolution), grid.origin.position
        if not 0 < grid.size_x * grid.size_y == len(costs) <= MOST_CELLS:
            self.refuse(
                f"the costmap has {len(costs)} costs for {grid.size_x} by {grid.size_y} cells, but "
                f"must have one for each of 1 to {MOST_CELLS}; check its publisher"
            )
        if not (0 < size < 100 and math.isfinite(corner.x + corner.y)):
            self.refuse(
                f"the costmap has cells of {size:g} m from ({corner.x:g}, {corner.y:g}), but these "
                "must be finite and the size above 0; check its publisher"
            )
        frame = self._frame(capture)

        def centres(chosen: Mask) -> Array:
            rows, columns = np.divmod(np.flatnonzero(chosen), grid.size_x)
            x, y = corner.x + (columns + 0.5) * size, corner.y + (rows + 0.5) * size
            return frame.apply(np.array([x, y, np.zeros(len(x))]))

        counted = costs >= min(max(self.config.cost_threshold, 0), UNKNOWN)
        counted[costs == UNKNOWN] = self.config.treat_unknown_as_obstacle
        # Lower costs are an inflation by the robot's radius, which the filter has in its footprint.
        self._replace(
            capture, lambda: centres(costs == LETHAL), size / math.sqrt(2), centres(counted)
        )

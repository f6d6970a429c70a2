"""Free space: where beams have passed, and where the body has walked."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.perception.local_map.observation import BEARINGS, FreeRanges
from pwa_safety_filter.perception.local_map.rolling_grid import NOWHERE, GridWindow, dilated

TRUSTED_DRIFT = 0.2
"""Space counts as free until the odometry may have drifted this far since it was seen, m."""
_CELL, _MOST_CELLS = 0.05, 70  # m, and the most across the radius


class FreeLayer:
    """For each cell, the robot's travel when it was last `seen` or `presumed` to be free."""

    def __init__(self) -> None:
        self.window = NOWHERE
        self._seen: Array = np.full((1, 1), -np.inf)
        self._presumed: Array = np.full((1, 1), -np.inf)

    def follow(self, x: float, y: float, radius: float) -> None:
        """Keep `radius` (m) around the robot within the window."""
        wanted = GridWindow.around(x, y, max(_CELL, radius / _MOST_CELLS), radius)
        if self.window.is_off_centre(wanted):
            self._seen = wanted.rolled(self._seen, self.window, -np.inf)
            self._presumed = wanted.rolled(self._presumed, self.window, -np.inf)
            self.window = wanted

    def mark_ranges(self, free: FreeRanges, radius: float, travel: float) -> None:
        """Note what a reading shows, as far as `radius` (m) from the sensor."""
        window = self.window
        i = math.floor(free.x / window.cell) - window.left
        j = math.floor(free.y / window.cell) - window.low
        half = min(int(radius / window.cell), i - 1, j - 1, window.size - 2 - max(i, j))
        if half < 0:
            return
        whole = window.size // 2
        around = (slice(whole - half, whole + half + 1),) * 2
        bearings, cells = _polar(whole)
        bearings, cells = bearings[around], cells[around]
        shown = cells < (free.far / window.cell).take(bearings)
        if np.any(free.near):
            shown &= cells >= (np.broadcast_to(free.near, BEARINGS.shape) / window.cell).take(
                bearings
            )
        layer = self._presumed if free.is_presumed else self._seen
        np.copyto(layer[i - half : i + half + 1, j - half : j + half + 1], travel, where=shown)

    def mark(self, cells: Indices, travel: float, is_presumed: bool = False) -> None:
        """Note that some cells are free, by their flat indices."""
        (self._presumed if is_presumed else self._seen).ravel()[cells] = travel

    def forget(self, places: Points) -> None:
        """Make forgotten obstacles unknown, too widely to pass for gaps between beams."""
        if len(places):
            unknown = dilated(self.window.marked(self.window.cells_at(places.real, places.imag)))
            self._seen[unknown] = self._presumed[unknown] = -np.inf

    def known(self, travel: float, drift: float) -> tuple[Mask, Mask]:
        """Return the cells that are seen to be free, and those that are seen or presumed to be.

        An unknown patch under three cells wide is a gap between beams, and counts as free.
        """
        oldest = travel - TRUSTED_DRIFT / max(drift, 1e-9)
        seen = self._seen >= oldest
        return _closed(seen), _closed(seen | (self._presumed >= oldest))


def _closed(grid: Mask) -> Mask:
    return ~dilated(~dilated(grid))


@cache
def _polar(half: int) -> tuple[Indices, Array]:
    """Return the bearing and the distance (in cells) of each cell around the middle one."""
    steps = np.arange(-half, half + 1)
    offsets = steps[:, None] + 1j * steps
    return np.rint(np.angle(offsets) / BEARINGS[1]).astype(np.intp) % len(BEARINGS), np.abs(offsets)

"""A detector or a tracker of people: positions in any order, and perhaps velocities."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import LARGEST
from pwa_safety_filter.perception.source import Carrier, Reading, Source
from pwa_safety_filter.perception.stance import Stance
from pwa_safety_filter.perception.tracks import Points, Tracks

MOST_PEOPLE = 500

LEAST_NOISE = 0.03
"""A detected position is never trusted to better than this, m."""

_NO_POINTS = np.empty((3, 0))


class People(Source):
    """People are predicted, and leave nothing in the memory of static obstacles."""

    CELL = 1.0
    SHOWS_SPACE = False

    def __init__(self, name: str, options: Mapping[str, Any], carrier: Carrier):
        super().__init__(name, options, carrier)
        self._tracks = Tracks(max(options["noise"], LEAST_NOISE), options["radius"])

    def continue_from(self, old: Source) -> None:
        super().continue_from(old)
        assert isinstance(old, People)
        self._tracks.continue_from(old._tracks)
        self.walkers = self._tracks.walkers()

    def observe(self, positions: ArrayLike, velocities: ArrayLike | None, time: float) -> None:
        """Take rows (x, y) in the odometry's frame, in m and m/s."""
        places = self._checked(positions, "positions")
        speeds = None if velocities is None else self._checked(velocities, "velocities")
        if speeds is not None and len(speeds) != len(places):
            self.refuse(
                f"there are {len(speeds)} velocities, but must be one for each of the "
                f"{len(places)} positions; give all or none"
            )
        self._tracks.update(places, speeds, time)
        self.walkers = self._tracks.walkers()
        reading = Reading(time, Stance(0.0, 0.0, 0.0), _NO_POINTS, lambda: _NO_POINTS)
        self.latest, self.trouble = reading, ""

    def _checked(self, rows: Any, name: str) -> Points:
        try:
            given = np.asarray(rows)
        except ValueError:
            given = np.empty(1)
        if given.ndim and not len(given):
            return np.empty(0, complex)
        if given.shape[1:] != (2,) or given.dtype.kind not in "fiu" or len(given) > MOST_PEOPLE:
            self.refuse(
                f"{name} has the shape {given.shape} and the type {given.dtype}, but must be at "
                f"most {MOST_PEOPLE} rows of the numbers x, y; reshape it, or keep the nearest"
            )
        largest = np.abs(given).max()
        if not largest <= LARGEST:
            self.refuse(
                f"{name} has the value {largest:g}, but must be finite and no larger than "
                f"{LARGEST:g}; check the detector"
            )
        return given.dot((1, 1j))

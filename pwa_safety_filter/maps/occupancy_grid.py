"""An occupancy grid, from a file or a message."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.errors import ConfigurationError

UNKNOWN = -1
OCCUPIED = 65
"""The chance of occupancy that map savers take for a wall. Cartographer never reaches 100."""
LETHAL = 100
"""A costmap's obstacles; all below is inflation."""
MOST_CELLS = 64_000_000


def check_size(width: int, height: int, name: str) -> None:
    """Refuse a grid that is empty or past the limit, before its cells are read."""
    if not 0 < width * height <= MOST_CELLS:
        raise ConfigurationError(
            f"{name} has {width} x {height} cells, but must have 1 to {MOST_CELLS:,}; crop it or "
            "use a coarser resolution"
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """`values` (rows, columns) are 0 to 100 or UNKNOWN, with row 0 at the lowest y."""

    name: str
    values: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float, float]  # (x, y, yaw) of the corner of cell (0, 0)
    threshold: int | None = None  # the least value of a wall, if its source says

    def __post_init__(self) -> None:
        if not 1e-4 <= self.resolution <= 100:
            raise ConfigurationError(
                f"{self.name} has a resolution of {self.resolution}, but it must be from 0.0001 "
                "to 100 m; correct it"
            )
        if not sum(map(abs, self.origin)) <= 1e8:
            raise ConfigurationError(
                f"{self.name} has its origin at {self.origin}, but it must be finite and within "
                "1e8 m; correct it"
            )

    def blocked(self, threshold: int, unknown: bool) -> Mask:
        """Return which cells reach the threshold, or are unknown if that counts."""
        lethal = self.values >= threshold
        return lethal | (self.values < 0) if unknown else lethal

    def to_map(self, points: Array) -> Array:
        """Turn (column, row) coordinates into metres."""
        x, y, yaw = self.origin
        cos, sin = self.resolution * math.cos(yaw), self.resolution * math.sin(yaw)
        placed: Array = points @ np.array([(cos, sin), (-sin, cos)]) + (x, y)
        return placed

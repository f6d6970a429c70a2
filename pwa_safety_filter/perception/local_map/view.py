"""The local map as a step reads it. A view never changes, so any thread may read it."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.perception.local_map.rolling_grid import NOWHERE, GridWindow


class Blocker(str, Enum):
    """What the local map bars besides the sensors' obstacles. The values are the pieces' labels."""

    UNSEEN = "unseen space"
    DROP = "a drop"
    STEP = "a step"
    SLOPE = "a slope"
    MISSING_GROUND = "missing ground"


def sensed_labels(sensors: Iterable[str]) -> tuple[str, ...]:
    """Return the labels that `Discs.labels` index."""
    return (*(kind.value for kind in Blocker), *(f"sensors.{name}" for name in sensors))


class Discs(NamedTuple):
    """What the body must keep clear of, in the odometry's frame."""

    centres: Points
    radii: Array  # m
    labels: Indices  # into `sensed_labels`

    @classmethod
    def of(cls, centres: Points, radius: float, kind: Blocker) -> Discs:
        """Return discs of one size and kind."""
        count = len(centres)
        return cls(centres, np.full(count, radius), np.full(count, list(Blocker).index(kind)))

    @classmethod
    def joined(cls, *parts: Discs) -> Discs:
        """Return the discs of all parts."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


NO_DISCS = Discs.of(np.empty(0, complex), 0.0, Blocker.UNSEEN)


class MapView(NamedTuple):
    """The map after one reading."""

    window: GridWindow = NOWHERE
    seen: Mask = np.zeros((1, 1), dtype=bool)
    """The cells that are known to be free, or to be at an obstacle."""
    obstacles: Discs = NO_DISCS
    """What the sensors have hit."""
    edges: Discs = NO_DISCS
    """Where the walkable ground ends."""
    frontier: Discs = NO_DISCS
    """Where unseen space begins, if that is an obstacle."""

    def is_seen(self, places: Points) -> Mask:
        """Tell which places are in `seen` cells."""
        return self.seen.take(self.window.cells_at(places.real, places.imag))

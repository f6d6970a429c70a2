"""The obstacles: upright columns, each with the evidence for it and the sensor that saw it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.parameters.schema.sensors import MOST_SENSORS
from pwa_safety_filter.perception.local_map.observation import MOST_EVIDENCE, Columns, Observation
from pwa_safety_filter.perception.local_map.rolling_grid import GridWindow, dilated, runs_of

CLOSE = 0.5
"""An obstacle this near the body (m) is never forgotten: the robot may be waiting at it."""
MOST_DRIFT = 0.1
"""An obstacle grows with the odometry's drift by no more than this, m."""
_SILENCE = 0.5  # the evidence that is lost when there is no return from an obstacle in view
_FRESH = 0.5  # s since its last hit, for which an obstacle is surely still there

_COLUMN = np.dtype(
    [
        ("key", np.int64),  # of its square and its sensor
        ("x", float),
        ("y", float),
        ("bottom", float),  # of its last hits, in the map's heights
        ("top", float),
        ("highest", float),  # of all its hits; infinite if their heights are not known
        ("radius", float),  # for its square, and for doubt in its place
        ("evidence", float),
        ("travel", float),  # at its last hit
        ("time", float),
        ("sensor", np.intp),
        ("is_private", bool),  # whether only its own sensor may clear it
    ],
    align=True,
)


class ObstacleLayer:
    """`columns` is a structured array with the fields of _COLUMN."""

    def __init__(self) -> None:
        self.columns = np.empty(0, _COLUMN)

    def update(
        self, seen: Observation, sensor: int, window: GridWindow, travel: float, height: float
    ) -> Points:
        """Weigh one reading of the sensor with this number. Return where obstacles have gone from.

        `height` is that of the floor under the body, in the map's heights.
        """
        new, old = _columns_of(seen, sensor, travel, height), self.columns.copy()
        is_own = old["sensor"] == sensor
        old_cells, new_cells = (
            window.cells_at(old["x"], old["y"]),
            window.cells_at(new["x"], new["y"]),
        )
        earlier = np.zeros(window.size**2)
        np.maximum.at(earlier, old_cells[is_own], old["evidence"][is_own])
        new["evidence"] = np.minimum(earlier.take(new_cells) + 1, MOST_EVIDENCE)

        lost = _evidence_lost(old, is_own, seen, height, window, old_cells, new_cells)
        # What one sensor still hits while another looks through it, that other cannot see.
        old["is_private"] |= ~is_own & (lost > 0) & (seen.time - old["time"] < _FRESH)
        may_clear = is_own if seen.is_private else is_own | ~old["is_private"]
        old["evidence"] -= lost * may_clear
        gone = old["evidence"] <= 0

        places = new["key"].searchsorted(old["key"])
        hit_again = np.append(new["key"], -1).take(places) == old["key"]
        again = places[hit_again]
        new["highest"][again] = np.maximum(new["highest"][again], old["highest"][hit_again])
        new["is_private"][again] |= old["is_private"][hit_again]
        replaced = hit_again if seen.sensor.memory else is_own
        self.columns = np.concatenate([old.compress(~(gone | replaced)), new])
        return old["x"][gone] + 1j * old["y"][gone]

    def remove(self, unwanted: Mask) -> None:
        """Drop some columns."""
        if unwanted.any():
            self.columns = self.columns.compress(~unwanted)

    def shift(self, rise: float) -> None:
        """Add to all heights, m."""
        for name in ("bottom", "top", "highest"):
            self.columns[name] += rise

    def outdated(self, body: Footprint, pose: BodyPose, travel: float, memory: Array) -> Mask:
        """Tell which have been out of view for more than their sensor's `memory` of travel.

        They fade with travel and not with time: standing still tells nothing of a blind zone.
        """
        columns = self.columns
        old: Mask = travel - columns["travel"] > memory.take(columns["sensor"])
        if old.any():
            old[old] = body.gaps(np.array([columns["x"][old], columns["y"][old]]), pose) > CLOSE
        return old

    def radii(self, travel: float, drift: float, noise: Array) -> Array:
        """Return how large each counts (m), given each sensor's `noise`."""
        columns = self.columns
        grown = np.minimum((travel - columns["travel"]) * drift, MOST_DRIFT)
        radii: Array = columns["radius"] + 2 * noise.take(columns["sensor"]) + grown
        return radii


def _columns_of(seen: Observation, sensor: int, travel: float, height: float) -> NDArray[Any]:
    """Return one column for each square that was hit, in the order of their keys."""
    i, j = np.floor(seen.hits[:2] * (1 / seen.cell)).astype(np.int64)
    keys = ((i << 28) + j) * MOST_SENSORS + sensor
    order, starts = runs_of(keys)
    first, new = order.take(starts), np.zeros(len(starts), _COLUMN)
    if not len(new):
        return new
    z, doubt = seen.hits[2].take(order) + height, np.broadcast_to(seen.doubt, keys.shape)
    new["key"] = keys.take(first)
    new["x"], new["y"] = (i.take(first) + 0.5) * seen.cell, (j.take(first) + 0.5) * seen.cell
    new["bottom"], new["top"] = np.minimum.reduceat(z, starts), np.maximum.reduceat(z, starts)
    new["highest"] = new["top"] if seen.has_heights else np.inf
    new["radius"] = seen.cell / math.sqrt(2) + np.maximum.reduceat(doubt.take(order), starts)
    new["travel"], new["time"] = travel, seen.time
    new["sensor"], new["is_private"] = sensor, seen.is_private
    return new


def _evidence_lost(
    old: NDArray[Any],
    is_own: Mask,
    seen: Observation,
    height: float,
    window: GridWindow,
    old_cells: Indices,
    new_cells: Indices,
) -> Array:
    """Return what a reading takes from each column."""
    bottom, top = old["bottom"] - height, old["top"] - height
    misses = seen.misses(Columns(old["x"], old["y"], bottom, top, is_own, old["evidence"] <= 1))
    lost: Array = misses.passed
    if (misses.silent | misses.hidden).any():
        far_from_hits = ~dilated(window.marked(new_cells)).take(old_cells)
        lost = np.maximum(lost, _SILENCE * (misses.silent & far_from_hits))
        # Noise smears a surface over several columns, some of them last hit at a height that has
        # left the view. They go with the part of the surface that is seen to have gone.
        beside_gone = dilated(window.marked(old_cells[(lost > 0) & far_from_hits])).take(old_cells)
        lost = np.maximum(lost, 1.0 * (misses.hidden & beside_gone & far_from_hits))
    return lost

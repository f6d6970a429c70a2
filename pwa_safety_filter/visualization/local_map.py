"""The local map as a grid and as dots, for RViz and for plots."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.geometry.se2 import Points, Pose
from pwa_safety_filter.perception.local_map.view import Blocker, Discs, MapView
from pwa_safety_filter.visualization.overlays import in_map

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
"""A cell's values, as in an OccupancyGrid."""
TRACE_CELL = 0.1
"""The side of a MapTrace's cells, m."""


def occupancy(view: MapView) -> NDArray[np.int8]:
    """Return the cells as rows of rising y. Where the walkable ground ends counts as occupied."""
    window, values = view.window, np.where(view.seen, FREE, UNKNOWN).astype(np.int8)
    places = np.concatenate([view.obstacles.centres, view.edges.centres])
    i = np.floor(places.real / window.cell).astype(np.intp) - window.left
    j = np.floor(places.imag / window.cell).astype(np.intp) - window.low
    inside = (np.minimum(i, j) >= 0) & (np.maximum(i, j) < window.size)
    values[i[inside], j[inside]] = OCCUPIED
    return values.T


def grid_origin(view: MapView, pose: Vector, odometry: Vector) -> Pose:
    """Return the corner of that grid in the map frame. The poses are as for `in_map`."""
    window = view.window
    corner = np.array([complex(window.left, window.low) * window.cell])
    ((x, y),) = in_map(corner, pose, odometry).tolist()
    return x, y, pose[2] - odometry[2]


def barriers(view: MapView) -> dict[Blocker, Points]:
    """Return what bars the way besides obstacles, by its kind, in the odometry's frame."""
    discs = Discs.joined(view.obstacles, view.edges, view.frontier)
    return {kind: discs.centres[discs.labels == number] for number, kind in enumerate(Blocker)}


class MapTrace:
    """All that the local map has held along a run, in the map frame."""

    def __init__(self) -> None:
        self._cells: dict[Blocker | int, set[complex]] = defaultdict(set)

    def add(self, view: MapView, pose: Vector, odometry: Vector) -> None:
        """Take the map of one moment. Of the frontier, only the last is kept."""
        free = view.window.centres(np.flatnonzero(view.seen))
        layers: dict[Blocker | int, Points] = {FREE: free, OCCUPIED: view.obstacles.centres}
        self._cells[Blocker.UNSEEN].clear()
        for layer, places in (*layers.items(), *barriers(view).items()):
            x, y = np.floor(in_map(places, pose, odometry) / TRACE_CELL).T
            self._cells[layer].update(np.unique(x + 1j * y).tolist())

    def centres(self, layer: Blocker | int) -> Array:
        """Return the cells (n, 2) that were ever FREE, OCCUPIED or one kind of barrier, m."""
        cells = np.array(list(self._cells[layer]), dtype=complex)
        centres: Array = (cells.view(float).reshape(-1, 2) + 0.5) * TRACE_CELL
        return centres

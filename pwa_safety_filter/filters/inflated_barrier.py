"""The point robot's barrier: a planar map grown by a radius, over the state (x, y, yaw).

For any unit normal c, the line c . p = support(piece, c) has the whole piece behind it. Each piece
offers its own normals and, for a disc or a grid, a fan of others that takes the spike off a grown
corner.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.barrier import TALLEST, Barrier, Facets, FacetSource, min_max
from pwa_safety_filter.geometry.se2 import fan
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.spatial_index import SpatialIndex

FAN_SIZE = 24
"""With 15 degrees between normals, a distance to a corner is under-estimated by less than 1%."""

SMALL_MAP = 64
"""Up to this many pieces, every step looks at all of them."""

_ALIKE = 1 - 1e-12  # the cosine above which two normals are the same


def inflated_barrier(pieces: ConvexObstacles, radius: float, reach: float) -> FacetSource:
    """Return the barrier. `reach` (m) is the most that matters in one step."""
    directions = fan(FAN_SIZE) if radius or pieces.from_grid else np.empty((0, 2))
    # Grids count as large: live ones change, and samples cannot pay for new normals each time.
    if pieces.from_grid or not 0 < len(pieces) <= SMALL_MAP:
        return LocalBarrier(pieces, radius, directions, reach)
    normals, offsets = _Gathered(pieces, np.arange(len(pieces))).lines(directions)
    real = np.isfinite(offsets)
    return Barrier([(normals[i, real[i]], offsets[i, real[i]]) for i in range(len(pieces))], radius)


class LocalBarrier:
    """Builds each step's facets from the pieces nearby."""

    dimension = 3
    fixed_normals: Array | None = None

    def __init__(self, pieces: ConvexObstacles, radius: float, directions: Array, reach: float):
        self._pieces, self._index = pieces, SpatialIndex(pieces)
        self._radius, self._directions, self._reach = radius, directions, reach
        self.n_obstacles = len(pieces)
        self.n_facets = len(pieces.offsets) + len(pieces) * len(directions)

    def facets(self, trail: Sequence[Vector], noise_extent: Vector) -> Facets:
        """Return the facets of every piece in reach."""
        x, y, _ = trail[-1]
        searched = max(noise_extent[:2]) + self._reach
        extent = max(math.hypot(pose[0] - x, pose[1] - y) for pose in trail)
        numbers = self._index.near(x, y, searched + extent + self._radius)
        normals, offsets = _Gathered(self._pieces, numbers).lines(self._directions)
        centre = (
            np.dot(trail, normals.reshape(-1, 3).T).reshape(len(trail), *offsets.shape) - offsets
        )
        gaps = centre - self._radius
        height, clearance = min(min_max(gaps[-1]), TALLEST), min(min_max(gaps[0]), searched)
        swept = gaps.min(0)
        return Facets(normals, gaps[-1], swept, height, clearance, centre[0], numbers, searched)


class _Gathered:
    """Some pieces as rectangular arrays: a piece with few rows repeats its last."""

    def __init__(self, pieces: ConvexObstacles, numbers: Indices):
        first, end = pieces.starts[numbers, None], pieces.starts[numbers + 1, None]
        slots = first + np.arange((end - first).max(initial=1))
        rows = np.minimum(slots, end - 1)
        self._normals = pieces.normals[rows]
        self._offsets = np.where(slots < end, pieces.offsets[rows], np.inf)
        self._unbounded = ~pieces.are_bounded(numbers)[:, None]
        self._vertices = pieces.vertices[rows.T]

    def lines(self, directions: Array) -> tuple[Array, Array]:
        """Return normals (P, J, 3) and offsets (P, J): each piece's own, then `directions`.

        A direction that repeats one of its own, or that an unbounded piece has no known support
        in, is padding: its offset is infinite.
        """
        count, own = self._offsets.shape
        normals = np.zeros((count, own + len(directions), 3))
        normals[:, :own, :2], normals[:, own:, :2] = self._normals, directions
        support = np.maximum.reduce(_project(self._vertices, directions))
        alike = np.maximum.reduce(_project(self._normals.swapaxes(0, 1), directions)) > _ALIKE
        support[alike | self._unbounded] = np.inf
        return normals, np.concatenate([self._offsets, support], axis=1)


def _project(points: Array, directions: Array) -> Array:
    flat: Array = points.reshape(-1, 2).dot(directions.T)
    return flat.reshape(*points.shape[:-1], len(directions))

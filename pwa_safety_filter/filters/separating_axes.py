"""The convex pieces near the robot, and the gaps between them and its polygon.

Two convex shapes are apart if all vertices of one lie beyond a facet of the other. So a piece with
V facets has J = N + V alternatives: first the polygon's N facets, then its own.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.geometry.se2 import Points, pairs
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.spatial_index import SpatialIndex

_REQUERY_DISTANCE = 1.5  # m that the robot may move before the index is asked again


class NearbyPieces(NamedTuple):
    """P pieces in the map frame. One with fewer than V vertices repeats its last.

    `table` (6, V, P) stacks the arrays that are named below, so that one `take` selects pieces from
    all of them. `numbers` (P,) are the pieces' places in the map, and negative for sensed ones.
    """

    table: Array
    numbers: Indices

    @property
    def vertices(self) -> Array:
        """The vertices' x and y (2, V, P), m."""
        return self.table[:2]

    @property
    def normals(self) -> Array:
        """The x and y (2, V, P) of the outward unit normal of the facet from each vertex."""
        return self.table[2:4]

    @property
    def offsets(self) -> Array:
        """The facets' offsets (V, P), m. A repeated vertex has no facet, and an infinite offset."""
        offsets: Array = self.table[4]
        return offsets

    @property
    def radii(self) -> Array:
        """How far each piece (P,) reaches beyond its vertices, m; infinite if it is unbounded."""
        radii: Array = self.table[5, 0]
        return radii

    def widened(self, width: int) -> NearbyPieces:
        """Return a copy with `width` vertices a piece, by repeating its last with no facet."""
        own = self.table.shape[1]
        wide = NearbyPieces(self.table.take(np.minimum(np.arange(width), own - 1), 1), self.numbers)
        wide.offsets[own:] = np.inf
        return wide

    def joined(self, other: NearbyPieces) -> NearbyPieces:
        """Return these pieces, and then the other's."""
        width = max(self.table.shape[1], other.table.shape[1])
        table = np.concatenate([self.widened(width).table, other.widened(width).table], 2)
        return NearbyPieces(table, np.concatenate([self.numbers, other.numbers]))

    def take(self, places: Indices) -> NearbyPieces:
        """Return some of the pieces."""
        return NearbyPieces(self.table.take(places, 2), self.numbers.take(places))

    def gaps(self, polygon: SupportPolygon, pose: Vector) -> Array:
        """Return each alternative's gap (J, P) to the body at a pose."""
        sides, (width, pieces) = len(polygon.normals), self.offsets.shape
        centre, heading = complex(pose[0], pose[1]), _heading(polygon, pose)
        normals, gaps = polygon.normals * heading, np.empty((sides + width, pieces))
        along = self.vertices.reshape(2, -1).T.dot(pairs(normals).T).reshape(width, pieces, sides)
        offsets = (normals * centre.conjugate()).real + polygon.supports
        gaps[:sides] = (np.minimum.reduce(along) - offsets).T - self.radii
        along = pairs(polygon.vertices * heading + centre).dot(self.normals.reshape(2, -1))
        gaps[sides:] = np.minimum.reduce(along).reshape(width, pieces) - (
            self.offsets + polygon.radius
        )
        return gaps

    def outwards(self, polygon: SupportPolygon, pose: Vector) -> Points:
        """Return each alternative's unit normal (J, P), from the piece toward the body."""
        sides, (width, pieces) = len(polygon.normals), self.offsets.shape
        normals = np.empty((sides + width, pieces), complex)
        normals[:sides] = polygon.normals[:, None] * -_heading(polygon, pose)
        normals.real[sides:], normals.imag[sides:] = self.normals
        return normals


class PieceFinder:
    """Finds the pieces of a map that are near a point."""

    def __init__(self, pieces: ConvexObstacles):
        self._pieces, self._index = pieces, SpatialIndex(pieces)
        unbounded = np.isnan(pieces.vertices[:, 0])
        self._table = np.vstack(
            [
                np.nan_to_num(pieces.vertices).T,
                pieces.normals.T,
                pieces.offsets,
                np.where(unbounded, np.inf, 0.0),
            ]
        )
        self._anchor, self._covered = (0.0, 0.0), -math.inf

    def near(self, x: float, y: float, radius: float) -> NearbyPieces | None:
        """Return every piece within `radius`, and a few more; None if there is none."""
        moved = math.dist((x, y), self._anchor)
        if moved + radius > self._covered:
            self._gather(x, y, radius + _REQUERY_DISTANCE)
        elif moved + radius < self._nearest:
            return None
        (places,) = (self._squares(x, y) <= radius * radius).nonzero()
        if not len(places):
            return None
        width = max(self._counts.take(places).tolist())
        return NearbyPieces(self._around.table[:, :width], self._around.numbers).take(places)

    def _gather(self, x: float, y: float, radius: float) -> None:
        numbers, starts = self._index.near(x, y, radius), self._pieces.starts
        first = starts.take(numbers)
        self._counts = starts.take(numbers + 1) - first
        slots = np.arange(self._counts.max(initial=1))[:, None]
        table = self._table.take(first + np.minimum(slots, self._counts - 1), 1)
        self._around = around = NearbyPieces(table, numbers)
        around.offsets[slots >= self._counts] = np.inf
        self._anchor, self._covered = (x, y), radius
        self._low = around.vertices.min(1) - around.radii
        self._high = around.vertices.max(1) + around.radii
        (unbounded,) = np.isinf(around.radii).nonzero()
        # Any of its facets bounds the distance to an unbounded piece, however the robot moves.
        nx, ny = around.normals
        distances = (x * nx + y * ny - around.offsets).max(0)
        self._low[:, unbounded[distances[unbounded] > radius]] = np.inf
        self._nearest = np.maximum(np.sqrt(self._squares(x, y)), distances).min(initial=np.inf)

    def _squares(self, x: float, y: float) -> Array:
        """Return the squared distance to each bounding box."""
        point = np.array(((x,), (y,)))
        beyond = np.maximum(np.maximum(self._low - point, point - self._high), 0.0)
        squares: Array = np.einsum("ij,ij->j", beyond, beyond)
        return squares


def _heading(polygon: SupportPolygon, pose: Vector) -> complex:
    return cmath.rect(1.0, pose[2]) if polygon.turns else 1 + 0j

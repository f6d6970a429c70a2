"""The convex pieces near the robot, and the gaps between them and its polygon.

Two convex shapes are apart if all vertices of one lie beyond a facet of the other. So a piece with
V facets has J = N + V alternatives: first the polygon's N facets, then its own.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.spatial_index import SpatialIndex

_REQUERY_DISTANCE = 1.5  # m that the robot may move before the index is asked again


class Motion(NamedTuple):
    """An input times `scale` is a shift in the body frame, and a turn about `pivot`.

    `steered` are the normals in question, in that frame.
    """

    steered: Points
    pivot: complex
    scale: Vector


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

    def gaps(self, polygon: SupportPolygon, poses: Sequence[Vector], supports: Array) -> Array:
        """Return each alternative's gap (T, J, P) to the polygons `supports` (T, N) at T poses."""
        (count, sides), (width, pieces) = supports.shape, self.offsets.shape
        places = np.array([(complex(p[0], p[1]), _heading(polygon, p)) for p in poses])
        centres, headings = places[:, :1], places[:, 1:]
        normals = polygon.normals * headings
        gaps = np.empty((count, sides + width, pieces))

        along = self.vertices.reshape(2, -1).T.dot(_pairs(normals).T).reshape(width, pieces, -1)
        offsets = ((normals.conj() * centres).real + supports).reshape(-1, 1)
        beyond = (np.minimum.reduce(along) - self.radii[:, None]).T - offsets
        gaps[:, :sides] = beyond.reshape(count, sides, pieces)

        corners = polygon.corners(supports) * headings + centres
        along = (
            _pairs(corners).dot(self.normals.reshape(2, -1)).reshape(count, sides, width, pieces)
        )
        np.subtract(np.minimum.reduce(along, 1), self.offsets, gaps[:, sides:])
        return gaps

    def gaps_now(self, polygon: SupportPolygon, pose: Vector) -> Array:
        """Return `gaps` (J, P) for the bare body at one pose."""
        sides, (width, pieces) = len(polygon.normals), self.offsets.shape
        centre, heading = complex(pose[0], pose[1]), _heading(polygon, pose)
        normals, gaps = polygon.normals * heading, np.empty((sides + width, pieces))
        along = self.vertices.reshape(2, -1).T.dot(_pairs(normals).T).reshape(width, pieces, sides)
        offsets = (normals * centre.conjugate()).real + polygon.bare
        gaps[:sides] = (np.minimum.reduce(along) - offsets).T - self.radii
        along = _pairs(polygon.vertices * heading + centre).dot(self.normals.reshape(2, -1))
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

    def rows(
        self,
        polygon: SupportPolygon,
        pose: Vector,
        normals: Points,
        motion: Motion,
        turn: float = 0.0,
    ) -> tuple[Array, Array, Array]:
        """Linearise the alternatives with these `normals` (..., P), with a row for each vertex.

        Return how an input changes each row's gap (K, ..., P, 3); by how much each row's gap
        exceeds its alternative's after a small `turn` (K, ..., P); and the vertices' levers. In the
        first two, a lever is cut to the piece's extent, so a body may turn about a post.
        """
        centre, scale = complex(pose[0], pose[1]), motion.scale
        products = np.multiply.outer((polygon.vertices * _heading(polygon, pose)).conj(), normals)
        depths, levers = products.real, products.imag
        excess = depths - np.minimum.reduce(depths)
        rows = np.empty((*depths.shape, 3))
        rows[..., 0], rows[..., 1] = motion.steered.real * scale[0], motion.steered.imag * scale[1]
        swing = ((centre - motion.pivot).conjugate() * normals).imag
        if polygon.turns:
            x, y = self.vertices[:, :, None] if normals.ndim > 1 else self.vertices
            across = (x - pose[0]) * normals.imag - (y - pose[1]) * normals.real
            radii = self.radii
            cut = np.maximum(levers, np.minimum.reduce(across) - radii)
            cut = np.minimum(cut, np.maximum.reduce(across) + radii)
            excess, swing = excess + turn * cut, swing + cut
        rows[..., 2] = swing * scale[2]
        return rows, excess, levers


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


def _pairs(points: Points) -> Array:
    return points.view(np.float64).reshape(-1, 2)

"""The convex pieces near the robot, and the gaps between them and its hull.

Two convex shapes are apart if all vertices of one lie beyond a facet of the other. So a piece with
V facets has J = N + V alternatives: first the hull's N facets, then its own.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.maps.index import PieceIndex
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.robot.hull import Hull, Points

_LEASH = 1.5  # m that the robot may move before the index is asked again


class Motion(NamedTuple):
    """An input times `scale` is a shift in the body frame, and a turn about `pivot`.

    `steered` are the normals in question, in that frame.
    """

    steered: Points
    pivot: complex
    scale: Vector


class Nearby(NamedTuple):
    """P pieces in the map frame. One with fewer than V vertices repeats its last.

    The rows of `table` (6, V, P) are a vertex's x and y; the normal's x and y and the offset of the
    facet from there, which is infinite for no facet; and a radius that grows the vertices, which is
    infinite for an unbounded piece.
    """

    table: Array
    numbers: Indices

    def take(self, places: Indices) -> Nearby:
        """Return some of the pieces."""
        return Nearby(self.table.take(places, 2), self.numbers.take(places))

    def gaps(self, hull: Hull, poses: Sequence[Vector], supports: Array) -> Array:
        """Return each alternative's gap (T, J, P) to the hulls `supports` (T, N) at T poses."""
        table, (count, sides) = self.table, supports.shape
        _, width, pieces = table.shape
        places = np.array([(complex(p[0], p[1]), _heading(hull, p)) for p in poses])
        centres, headings = places[:, :1], places[:, 1:]
        normals = hull.normals * headings
        gaps = np.empty((count, sides + width, pieces))

        along = table[:2].reshape(2, -1).T.dot(_pairs(normals).T).reshape(width, pieces, -1)
        offsets = ((normals.conj() * centres).real + supports).reshape(-1, 1)
        beyond = (np.minimum.reduce(along) - table[5, 0, :, None]).T - offsets
        gaps[:, :sides] = beyond.reshape(count, sides, pieces)

        corners = hull.corners(supports) * headings + centres
        along = _pairs(corners).dot(table[2:4].reshape(2, -1)).reshape(count, sides, width, pieces)
        np.subtract(np.minimum.reduce(along, 1), table[4], gaps[:, sides:])
        return gaps

    def gaps_now(self, hull: Hull, pose: Vector) -> Array:
        """Return `gaps` (J, P) for the bare body at one pose."""
        table, sides, (_, width, pieces) = self.table, len(hull.normals), self.table.shape
        centre, heading = complex(pose[0], pose[1]), _heading(hull, pose)
        normals, gaps = hull.normals * heading, np.empty((sides + width, pieces))
        along = table[:2].reshape(2, -1).T.dot(_pairs(normals).T).reshape(width, pieces, sides)
        offsets = (normals * centre.conjugate()).real + hull.bare
        gaps[:sides] = (np.minimum.reduce(along) - offsets).T - table[5, 0]
        along = _pairs(hull.vertices * heading + centre).dot(table[2:4].reshape(2, -1))
        gaps[sides:] = np.minimum.reduce(along).reshape(width, pieces) - (table[4] + hull.radius)
        return gaps

    def outwards(self, hull: Hull, pose: Vector) -> Points:
        """Return each alternative's unit normal (J, P), from the piece toward the body."""
        sides, (_, width, pieces) = len(hull.normals), self.table.shape
        normals = np.empty((sides + width, pieces), complex)
        normals[:sides] = hull.normals[:, None] * -_heading(hull, pose)
        normals.real[sides:], normals.imag[sides:] = self.table[2], self.table[3]
        return normals

    def rows(
        self, hull: Hull, pose: Vector, normals: Points, motion: Motion, turn: float = 0.0
    ) -> tuple[Array, Array, Array]:
        """Linearise the alternatives with these `normals` (..., P), with a row for each vertex.

        Return how an input changes each row's gap (K, ..., P, 3); by how much each row's gap
        exceeds its alternative's after a small `turn` (K, ..., P); and the vertices' levers. In the
        first two, a lever is cut to the piece's extent, so a body may turn about a post.
        """
        table, centre, scale = self.table, complex(pose[0], pose[1]), motion.scale
        products = np.multiply.outer((hull.vertices * _heading(hull, pose)).conj(), normals)
        depths, levers = products.real, products.imag
        excess = depths - np.minimum.reduce(depths)
        rows = np.empty((*depths.shape, 3))
        rows[..., 0], rows[..., 1] = motion.steered.real * scale[0], motion.steered.imag * scale[1]
        swing = ((centre - motion.pivot).conjugate() * normals).imag
        if hull.turns:
            x, y = table[:2, :, None] if normals.ndim > 1 else table[:2]
            across = (x - pose[0]) * normals.imag - (y - pose[1]) * normals.real
            radii = table[5, 0]
            cut = np.maximum(levers, np.minimum.reduce(across) - radii)
            cut = np.minimum(cut, np.maximum.reduce(across) + radii)
            excess, swing = excess + turn * cut, swing + cut
        rows[..., 2] = swing * scale[2]
        return rows, excess, levers


class Surroundings:
    """Finds the pieces of a map that are near a point."""

    def __init__(self, pieces: Pieces):
        self._pieces, self._index = pieces, PieceIndex(pieces)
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

    def near(self, x: float, y: float, radius: float) -> Nearby | None:
        """Return every piece within `radius`, and a few more; None if there is none."""
        moved = math.dist((x, y), self._anchor)
        if moved + radius > self._covered:
            self._gather(x, y, radius + _LEASH)
        elif moved + radius < self._nearest:
            return None
        (places,) = (self._squares(x, y) <= radius * radius).nonzero()
        if not len(places):
            return None
        width = max(self._counts.take(places).tolist())
        return Nearby(self._around.table[:, :width], self._around.numbers).take(places)

    def _gather(self, x: float, y: float, radius: float) -> None:
        numbers, starts = self._index.near(x, y, radius), self._pieces.starts
        first = starts.take(numbers)
        self._counts = starts.take(numbers + 1) - first
        slots = np.arange(self._counts.max(initial=1))[:, None]
        table = self._table.take(first + np.minimum(slots, self._counts - 1), 1)
        table[4][slots >= self._counts] = np.inf
        self._around, self._anchor, self._covered = Nearby(table, numbers), (x, y), radius
        self._low = table[:2].min(1) - table[5, 0]
        self._high = table[:2].max(1) + table[5, 0]
        (unbounded,) = np.isinf(table[5, 0]).nonzero()
        # Any of its facets bounds the distance to an unbounded piece, however the robot moves.
        distances = (x * table[2] + y * table[3] - table[4]).max(0)
        self._low[:, unbounded[distances[unbounded] > radius]] = np.inf
        self._nearest = np.maximum(np.sqrt(self._squares(x, y)), distances).min(initial=np.inf)

    def _squares(self, x: float, y: float) -> Array:
        """Return the squared distance to each bounding box."""
        point = np.array(((x,), (y,)))
        beyond = np.maximum(np.maximum(self._low - point, point - self._high), 0.0)
        squares: Array = np.einsum("ij,ij->j", beyond, beyond)
        return squares


def _heading(hull: Hull, pose: Vector) -> complex:
    return cmath.rect(1.0, pose[2]) if hull.turns else 1 + 0j


def _pairs(points: Points) -> Array:
    return points.view(np.float64).reshape(-1, 2)

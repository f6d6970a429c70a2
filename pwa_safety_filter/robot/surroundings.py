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
from pwa_safety_filter.core.barrier import first_facets
from pwa_safety_filter.maps.index import PieceIndex
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.robot.hull import Hull, Points

_LEASH = 1.0  # m that the robot may move before the index is asked again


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

        along = _pairs(normals).dot(table[:2].reshape(2, -1)).reshape(count, sides, width, pieces)
        offsets = (normals.conj() * centres).real + supports
        np.subtract(np.minimum.reduce(along, 2) - table[5, 0], offsets[..., None], gaps[:, :sides])

        corners = hull.corners(supports) * headings + centres
        along = _pairs(corners).dot(table[2:4].reshape(2, -1)).reshape(count, sides, width, pieces)
        np.subtract(np.minimum.reduce(along, 1), table[4], gaps[:, sides:])
        return gaps

    def outwards(self, hull: Hull, pose: Vector) -> Points:
        """Return each alternative's unit normal (P, J), from the piece toward the body."""
        sides = len(hull.normals)
        normals = np.empty((len(self.numbers), sides + self.table.shape[1]), complex)
        normals[:, :sides] = hull.normals * -_heading(hull, pose)
        normals.real[:, sides:], normals.imag[:, sides:] = self.table[2].T, self.table[3].T
        return normals

    def rows(
        self, hull: Hull, pose: Vector, pivot: complex, steer: complex, scale: Vector
    ) -> tuple[Array, Array]:
        """Linearise each alternative at a pose, with one row for each vertex that it must clear.

        An input (a, b, c) times `scale` moves the body by (a + i b) `steer` and turns it by c about
        `pivot`. Return how that changes each row's gap (P J R, 3), and by how much each row's gap
        exceeds its alternative's least (P, J, R).
        """
        normals, sides = self.outwards(hull, pose), len(hull.normals)
        width, own = self.table.shape[1], hull.vertices
        count = max(width, len(own))
        arms = np.empty((*normals.shape, count), complex)
        theirs = (self.table[0] + 1j * self.table[1]).T - pivot
        arms[:, :sides] = _padded(theirs, count)[:, None]
        arms[:, sides:] = _padded(own, count) * _heading(hull, pose) + (complex(*pose[:2]) - pivot)
        products = arms.conj() * normals[..., None]  # depth + i lever
        rows = np.empty((*arms.shape, 3))
        moved = _pairs(normals * steer.conjugate()) * scale[:2]
        rows.reshape(-1, count, 3)[..., :2] = moved[:, None]
        np.multiply(products.imag, scale[2] * hull.turns, rows[..., 2])
        depths = products.real.copy()
        depths[:, :sides] *= -1
        least = np.minimum.reduceat(depths.ravel(), first_facets((normals.size, count)))
        return rows.reshape(-1, 3), depths - least.reshape(*normals.shape, 1)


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


def _padded(points: Points, count: int) -> Points:
    have = points.shape[-1]
    return points if have == count else points.take(np.minimum(np.arange(count), have - 1), -1)

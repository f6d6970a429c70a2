"""Any number of convex pieces, in flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.geometry.polygons import clip, convex_hull, cross

Window = tuple[float, float, float, float]
"""(least x, least y, greatest x, greatest y), m."""


@dataclass(frozen=True, eq=False)
class ConvexObstacles:
    """Piece i is where normals . p < offsets for all of rows starts[i] to starts[i + 1]."""

    normals: Array  # (F, 2), unit and outward
    offsets: Array  # (F,)
    vertices: Array  # (F, 2), counter-clockwise; NaN for an unbounded piece
    starts: Indices  # (P + 1,)
    labels: tuple[str, ...]  # where each piece came from
    from_grid: bool = False
    cramped: bool = False  # a map too small to move in, whose unknown space was left out

    def __len__(self) -> int:
        return len(self.labels)

    @classmethod
    def from_polygons(cls, polygons: Sequence[ArrayLike], label: str) -> ConvexObstacles:
        """Build from convex, counter-clockwise polygons with no repeated points."""
        rings = [np.asarray(polygon, dtype=float) for polygon in polygons]
        vertices = np.concatenate([np.empty((0, 2)), *rings])
        return cls.from_vertices(vertices, [len(ring) for ring in rings], label)

    @classmethod
    def from_vertices(
        cls, vertices: Array, counts: Sequence[int], label: str, from_grid: bool = False
    ) -> ConvexObstacles:
        """The same from the polygons' vertices end to end, and how many each has."""
        starts = np.cumsum([0, *counts], dtype=np.intp)
        following = np.arange(1, len(vertices) + 1)
        following[starts[1:] - 1] = starts[:-1]
        edges = vertices[following] - vertices
        normals = edges[:, ::-1] * (1, -1) / np.linalg.norm(edges, axis=1)[:, None]
        offsets = (normals * vertices).sum(1)
        return cls(normals, offsets, vertices, starts, (label,) * len(counts), from_grid)

    @classmethod
    def from_halfspaces(cls, rows: ArrayLike, label: str) -> ConvexObstacles:
        """Build the one piece where a x + b y < c for all rows (a, b, c)."""
        table = np.array(rows, dtype=float).reshape(-1, 3)
        lengths = np.hypot(table[:, 0], table[:, 1])
        if lengths.min() < 1e-12:
            raise ConfigurationError(
                f"{label} has a row with a = b = 0, which is not a half-space; remove the row"
            )
        normals, offsets = table[:, :2] / lengths[:, None], table[:, 2] / lengths
        angles = np.sort(np.arctan2(normals[:, 1], normals[:, 0]))
        if np.diff(angles, append=angles[0] + 2 * np.pi).max() < np.pi - 1e-9:
            corners = _corners(normals, offsets)
            if len(corners) > 2:
                return cls.from_polygons([corners], label)
        elif not ((normals @ normals.T < 1e-15 - 1) & (np.add.outer(offsets, offsets) <= 0)).any():
            nowhere = np.full_like(normals, np.nan)
            return cls(normals, offsets, nowhere, np.array([0, len(offsets)]), (label,))
        raise ConfigurationError(
            f"{label} is empty: no point has a x + b y < c for all of its rows; check the signs, "
            "and give separate walls separate names"
        )

    @classmethod
    def outside_of(cls, polygon: Array, label: str) -> ConvexObstacles:
        """Build the half-planes around a convex polygon."""
        inner = cls.from_polygons([polygon], label)
        count = len(polygon)
        nowhere = np.full((count, 2), np.nan)
        return cls(-inner.normals, -inner.offsets, nowhere, np.arange(count + 1), (label,) * count)

    @classmethod
    def concatenate(cls, parts: Sequence[ConvexObstacles]) -> ConvexObstacles:
        """Put sets of pieces together."""
        parts = [cls.from_polygons([], ""), *parts]
        counts = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
        return cls(
            np.concatenate([part.normals for part in parts]),
            np.concatenate([part.offsets for part in parts]),
            np.concatenate([part.vertices for part in parts]),
            np.cumsum(counts, dtype=np.intp),
            tuple(label for part in parts for label in part.labels),
            any(part.from_grid for part in parts),
            any(part.cramped for part in parts),
        )

    def are_bounded(self, numbers: Indices) -> Mask:
        """Tell which of these pieces have vertices."""
        return ~np.isnan(self.vertices[self.starts[numbers], 0])

    def boxes(self) -> tuple[Array, Array]:
        """Return each piece's least and greatest (x, y); infinite for an unbounded one."""
        low = np.minimum.reduceat(self.vertices, self.starts[:-1])
        high = np.maximum.reduceat(self.vertices, self.starts[:-1])
        return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)

    def polygons(self, window: Window) -> list[Array]:
        """Return the pieces that meet a window, as polygons. Unbounded ones are cut to it."""
        x0, y0, x1, y1 = window
        frame = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], dtype=float)
        low, high = self.boxes()
        polygons = []
        for i in np.flatnonzero(((low <= (x1, y1)) & (high >= (x0, y0))).all(1)):
            start, end = self.starts[i : i + 2]
            ring = self.vertices[start:end]
            if np.isnan(ring[0, 0]):
                ring = frame
                for row in range(start, end):
                    ring = clip(ring, self.normals[row], self.offsets[row])
            if len(ring) > 2:
                polygons.append(ring)
        return polygons

    def extent(self, padding: float = 1.0) -> Window:
        """Return a window with every vertex, and some of every unbounded piece."""
        unbounded = np.isnan(self.vertices[:, 0])
        normals, offsets = self.normals[unbounded], self.offsets[unbounded]
        points = self.vertices[~unbounded]
        middle = (points.min(0) + points.max(0)) / 2 if len(points) else np.zeros(2)
        feet = middle + normals * (offsets - normals @ middle)[:, None]
        points = np.vstack([points, feet, middle])
        (x0, y0), (x1, y1) = points.min(0) - padding, points.max(0) + padding
        return float(x0), float(y0), float(x1), float(y1)


def _corners(normals: Array, offsets: Array) -> Array:
    """Return the corners of a bounded intersection of half-planes: each line's part inside."""
    feet, along = normals * offsets[:, None], normals[:, ::-1] * (-1, 1)
    rate, room = cross(normals[:, None], normals), offsets - feet @ normals.T
    slanted = np.abs(rate) > 1e-12
    limit = room / np.where(slanted, rate, 1.0)
    first = np.where(slanted & (rate < 0), limit, -np.inf).max(1)
    last = np.where(slanted & (rate > 0), limit, np.inf).min(1)
    real = (last - first > 1e-12) & (slanted | (room > -1e-9)).all(1)
    return convex_hull((feet + first[:, None] * along)[real])

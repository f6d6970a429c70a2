"""The piecewise-affine barrier h(x) = min_i max_j (c_ij . x - b_ij).

Notation for the whole core: n is the state's dimension and m the input's. There are P obstacles
with up to J facets each. An obstacle with fewer is padded with values of minus infinity.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Array, Indices, Vector, checked_array
from pwa_safety_filter.errors import ConfigurationError

TALLEST = 1.0
"""Where a step must keep a share of the room, more than this does not count. So what is far away
can be left out."""


class Facets(NamedTuple):
    """The barrier as seen from one step.

    A step's *trail* is the states that the system passes before the new input acts: first the
    present one, last the one that the dynamics start from. Often they are the same.
    """

    normals: Array  # (P, J, n)
    values: Array  # (P, J): each facet's value at the end of the trail
    swept: Array  # (P, J): its least value along the trail
    height: float  # h at the end of the trail
    clearance: float  # h at its start
    centre_values: Array  # (P, J): the values at its start, before a radius grew the obstacles
    obstacles: Indices  # (P,): which obstacles these are
    sight: float  # obstacles further than this may have been left out


class FacetSource(Protocol):
    """What a filter needs from a barrier."""

    dimension: int
    n_obstacles: int
    n_facets: int
    fixed_normals: Array | None
    """(P, J, n), if every step has the same. If None, far obstacles may be left out too."""

    def facets(self, trail: Sequence[Vector], noise_extent: Vector) -> Facets:
        """Return every obstacle that matters while each error component is within its extent."""


@lru_cache(maxsize=1024)
def first_facets(shape: tuple[int, ...]) -> Indices:
    """Return the flat index of each obstacle's first facet, for arrays (P, J)."""
    return np.arange(shape[0]) * shape[1]


def strongest(values: Array) -> Array:
    """Reduce facets (P, J) to obstacles (P,). This is twice as fast as `max(axis=1)`."""
    result: Array = np.maximum.reduceat(values.ravel(), first_facets(values.shape))
    return result


def min_max(values: Array) -> float:
    """Reduce facets (P, J) as the barrier does: the best facet of the worst obstacle."""
    result: float = min(strongest(values).tolist() or [np.inf])
    return result


class Barrier:
    """Convex obstacles {x : C x < b}, bounded or not, in any dimension.

    `polyhedra` holds a pair (C, b) for each. Rows are normalised, so h is a distance. Every
    obstacle is grown by `radius`.
    """

    rows_per_facet = 1
    """Each facet is one half-space."""

    def __init__(self, polyhedra: Iterable[tuple[ArrayLike, ArrayLike]], radius: float = 0.0):
        rows = _unit_rows(polyhedra)
        if not 0 <= radius < np.inf:
            raise ConfigurationError(f"radius is {radius}, but must be 0 or more; correct it")
        self.dimension = int(rows[0][0].shape[1])
        self.n_obstacles = len(rows)
        self.n_facets = sum(len(b) for _, b in rows)
        shape = (len(rows), max(len(b) for _, b in rows))
        normals = np.zeros((*shape, self.dimension))
        self._offsets = np.full(shape, np.inf)
        for i, (c, b) in enumerate(rows):
            normals[i] = c[0]
            normals[i, : len(b)] = c
            self._offsets[i, : len(b)] = b + radius
        self.fixed_normals: Array | None = normals
        self._normals = normals
        self._flat = normals.reshape(-1, self.dimension)
        self._radius = radius
        self._all = np.arange(len(rows))

    @classmethod
    def from_boxes(
        cls, boxes: Iterable[tuple[ArrayLike, ArrayLike]], radius: float = 0.0
    ) -> Barrier:
        """Build axis-aligned boxes, each from its (lower, upper) corners."""
        polyhedra = []
        for i, box in enumerate(boxes):
            lower, upper = checked_array(box, (2, None), f"box {i}")
            if (lower >= upper).any():
                raise ConfigurationError(
                    f"box {i} runs from {lower} to {upper}, but the first corner must be below "
                    "the second on every axis; reorder them"
                )
            axes = np.eye(len(lower))
            polyhedra.append((np.vstack([axes, -axes]), np.concatenate([upper, -lower])))
        return cls(polyhedra, radius)

    def __call__(self, state: Vector) -> float:
        """Return h(state): positive outside every obstacle."""
        return min_max(self._values(state))

    def facets(self, trail: Sequence[Vector], noise_extent: Vector) -> Facets:
        """Return all obstacles."""
        values = present = swept = self._values(trail[-1])
        clearance = height = min_max(present)
        if len(trail) > 1:
            for state in trail[-2::-1]:
                present = self._values(state)
                swept = np.minimum(swept, present)
            clearance = min_max(present)
        centre = present + self._radius if self._radius else present
        return Facets(self._normals, values, swept, height, clearance, centre, self._all, np.inf)

    def _values(self, state: Vector) -> Array:
        values: Array = self._flat.dot(state).reshape(self._offsets.shape) - self._offsets
        return values


def _unit_rows(polyhedra: Iterable[tuple[ArrayLike, ArrayLike]]) -> list[tuple[Array, Array]]:
    rows: list[tuple[Array, Array]] = []
    for i, (matrix, bounds) in enumerate(polyhedra):
        dimension = rows[0][0].shape[1] if rows else None
        c = checked_array(matrix, (None, dimension), f"C of obstacle {i}")
        b = checked_array(bounds, (len(c),), f"b of obstacle {i}")
        length = np.linalg.norm(c, axis=1)
        if not length.all():
            raise ConfigurationError(
                f"C of obstacle {i} has a row of zeros, which is not a half-space; remove the row"
            )
        rows.append((c / length[:, None], b / length))
    if not rows:
        raise ConfigurationError("the barrier has no obstacle, but needs one; add a polyhedron")
    return rows

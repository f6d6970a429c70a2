"""Square grids that are fixed in the odometry's frame, and roll along with the robot."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.se2 import Points

_SLACK = 0.15  # the share of its radius that the robot may be off the middle of a grid


class GridWindow(NamedTuple):
    """`size` by `size` cells of side `cell` (m).

    Cell [0, 0] is number (`left`, `low`) of the plane.
    """

    cell: float
    size: int
    left: int
    low: int

    @classmethod
    def around(cls, x: float, y: float, cell: float, radius: float) -> GridWindow:
        """Return a window that holds `radius` (m) all round, while it is not `off_centre`."""
        half = math.ceil(radius * (1 + _SLACK) / cell) + 2
        return cls(cell, 2 * half, math.floor(x / cell) - half, math.floor(y / cell) - half)

    def is_off_centre(self, wanted: GridWindow) -> bool:
        """Tell whether this window must give way to one around the robot."""
        shift = max(abs(wanted.left - self.left), abs(wanted.low - self.low))
        return self[:2] != wanted[:2] or shift > (self.size / 2 - 2) * _SLACK / (1 + _SLACK)

    def cells_at(self, x: Array, y: Array) -> Indices:
        """Return the flat indices of points. One that is outside gets the nearest border cell."""
        last = self.size - 1
        i = np.minimum(np.maximum(x * (1 / self.cell) - self.left, 0), last).astype(np.intp)
        j = np.minimum(np.maximum(y * (1 / self.cell) - self.low, 0), last).astype(np.intp)
        flat: Indices = i * self.size + j
        return flat

    def centres(self, flat: Indices) -> Points:
        """Return the centres of cells by their flat indices."""
        i, j = np.divmod(flat, self.size)
        centres: Points = ((i + (self.left + 0.5)) + 1j * (j + (self.low + 0.5))) * self.cell
        return centres

    def marked(self, flat: Indices) -> Mask:
        """Return a grid in which these cells are true."""
        grid = np.zeros((self.size, self.size), dtype=bool)
        grid.ravel()[flat] = True
        return grid

    def within(self, x: float, y: float, radius: float) -> Indices:
        """Return the cells whose centres are within `radius` (m) of a point near the middle."""
        steps = np.arange(-math.ceil(radius / self.cell), math.ceil(radius / self.cell) + 1)
        i, j = math.floor(x / self.cell) + steps, math.floor(y / self.cell) + steps
        squares = np.add.outer(((i + 0.5) * self.cell - x) ** 2, ((j + 0.5) * self.cell - y) ** 2)
        rows, columns = (squares <= radius * radius).nonzero()
        flat: Indices = (i[rows] - self.left) * self.size + j[columns] - self.low
        return flat

    def rolled(self, values: NDArray[Any], old: GridWindow, unknown: float) -> NDArray[Any]:
        """Return a layer of the `old` window in this one.

        The border and new cells are `unknown`.
        """
        new = np.full((self.size, self.size), unknown, dtype=values.dtype)
        if self[:2] == old[:2]:
            (to_x, from_x), (to_y, from_y) = (
                [slice(max(s, 0) + 1, max(self.size + min(s, 0) - 1, 0)) for s in (-shift, shift)]
                for shift in (self.left - old.left, self.low - old.low)
            )
            new[to_x, to_y] = values[from_x, from_y]
        return new


NOWHERE = GridWindow(1.0, 1, 0, 0)
"""The window before the first reading."""


def dilated(grid: Mask, cells: int = 1) -> Mask:
    """Grow what is true by so many cells, diagonally too. scipy's takes ten times as long."""
    for _ in range(cells):
        rows = grid.copy()
        rows[1:] |= grid[:-1]
        rows[:-1] |= grid[1:]
        grid = rows.copy()
        grid[:, 1:] |= rows[:, :-1]
        grid[:, :-1] |= rows[:, 1:]
    return grid


def runs_of(keys: NDArray[Any]) -> tuple[Indices, Indices]:
    """Return the order that sorts some keys, and where each run of equal ones starts in it."""
    order = keys.argsort()
    ordered = keys.take(order)
    return order, np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]])[: len(keys)])

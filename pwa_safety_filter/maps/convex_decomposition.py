"""Covers a grid's blocked cells with few convex pieces, losing at most one cell of free space.

The rows are swept upwards. A piece is the convex hull of one run of blocked cells from each of
some consecutive rows, and grows for as long as that hull stays within one cell of blocked ones. So
a wall at any angle becomes a long piece with a flat face, not a staircase. Where a stair falls
between two pieces, a small ramp smooths it, so that a sliding robot has nothing to catch on.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.occupancy_grid import Grid

MOST_RUNS = 1_000_000

_BRIDGE = 8  # cells of a notch in a wall's face that are filled
_MOST_CORNERS = 7  # on each side of a piece
_RAMP = 4  # cells


class _End(NamedTuple):
    """One end of a run, in cells. The right end is mirrored, so that outwards is always lower."""

    x: float
    least_below: float  # how far out a hull may be on the row's lower edge ...
    least_above: float  # ... and on its upper edge


_Side = list[tuple[float, int, float]]
"""A hull's corners from below: x, y, and the least slope that an edge from there may have."""


class _Piece(NamedTuple):
    number: int
    left: _Side
    right: _Side


def cover_grid(grid: Grid, blocked: Mask, label: str, closed: bool) -> ConvexObstacles:
    """Return pieces that cover `blocked`, and if `closed`, all beyond the grid's edge."""
    points: list[tuple[float, int]] = []
    counts: list[int] = []

    def finish(piece: _Piece) -> None:
        points.extend((-x, y) for x, y, _ in piece.right)
        points.extend((x, y) for x, y, _ in reversed(piece.left))
        counts.append(len(piece.left) + len(piece.right))

    below: list[_Piece] = []  # the pieces that reach the row, from left to right
    reached: list[_Piece] = []
    row = at = -1
    cells = np.pad(blocked, _RAMP + 1)
    starts, runs = _runs(cells, grid.name)
    owners: list[int] = []
    for y, left, right in runs:
        if y != row:
            for piece in below[max(at, 0) :]:
                finish(piece)
            below, reached, row, at = reached, [], y, 0
        grown = None
        while grown is None and at < len(below) and below[at].left[-1][0] <= -right.x:
            piece = below[at]
            grown = _grow(piece, y, left, right)
            if grown is None and piece.right[-1][0] < right.x:
                break  # it reaches further right, so a later run may take it
            if grown is None:
                finish(piece)
            at += 1
        reached.append(grown or _Piece(len(owners), _first_side(y, left), _first_side(y, right)))
        owners.append(reached[-1].number)
    for piece in below[max(at, 0) :] + reached:
        finish(piece)

    ramps = _ramps(cells, starts, np.array(owners))
    vertices = np.vstack([np.array(points, dtype=float).reshape(-1, 2), ramps.reshape(-1, 2)]) - (
        _RAMP + 1
    )
    counts += [3] * len(ramps)
    parts = [ConvexObstacles.from_vertices(grid.to_map(vertices), counts, label, from_grid=True)]
    if closed:
        height, width = blocked.shape
        frame = np.array([(0, 0), (width, 0), (width, height), (0, height)], dtype=float)
        parts.append(ConvexObstacles.outside_of(grid.to_map(frame), label))
    return ConvexObstacles.concatenate(parts)


def _grow(piece: _Piece, y: int, left: _End, right: _End) -> _Piece | None:
    """Return the piece with one more run on top, if that is allowed."""
    start, top, _ = piece.left[-1]
    end = -piece.right[-1][0]
    narrow, wide = sorted((end - start, -right.x - left.x))
    # Joining a wall to the foot of another would lay a long wedge over free space.
    if top != y or end < left.x or wide > 4 * narrow + _BRIDGE:
        return None
    new_left = _extend(piece.left, y, left)
    new_right = new_left and _extend(piece.right, y, right)
    return _Piece(piece.number, new_left, new_right) if new_left and new_right else None


def _first_side(y: int, end: _End) -> _Side:
    return [(end.x, y, end.least_above - end.x), (end.x, y + 1, -math.inf)]


def _extend(side: _Side, y: int, end: _End) -> _Side | None:
    x, below, above = end.x, end.least_below, end.least_above
    if side[-1][0] < below:
        return None
    side = [
        (cx, cy, max(slope, (above - cx) / (y + 1 - cy), (below - cx) / (y - cy)))
        for cx, cy, slope in side[:-1]
    ] + [(side[-1][0], y, above - side[-1][0])]
    if x < side[-1][0]:
        side.pop()
        if not _add_corner(side, x, y, above - x):
            return None
    return side if _add_corner(side, x, y + 1, -math.inf) and len(side) <= _MOST_CORNERS else None


def _add_corner(side: _Side, x: float, y: int, least_slope: float) -> bool:
    """Add a point to a hull's side, and tell whether the new edge is within the limits."""
    while len(side) > 1:
        (ax, ay, _), (bx, by, _) = side[-2:]
        if (bx - ax) * (y - ay) < (x - ax) * (by - ay):
            break
        side.pop()
    from_x, from_y, slope = side[-1]
    side.append((x, y, least_slope))
    return (x - from_x) / (y - from_y) >= slope - 1e-12


def _ramps(cells: Mask, starts: Indices, owners: Indices) -> Array:
    """Return triangles (k, 3, 2) for the stairs one cell high that no single piece spans."""
    width, flat = cells.shape[1], cells.ravel()

    def owner(at: Indices) -> Indices:
        return owners[starts.searchsorted(at, "right") - 1]

    ramps = []
    for up in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        rise = up[0] + up[1] * width
        on_tread = np.flatnonzero(np.roll(flat, rise) & ~flat)
        for along in ((up[1], up[0]), (-up[1], -up[0])):
            step = along[0] + along[1] * width
            foot = on_tread[flat[on_tread - step] & ~flat[on_tread - step + rise]]
            ahead = foot[:, None] + step * np.arange(_RAMP)
            length = (flat[ahead - rise] & ~flat[ahead]).cumprod(1).sum(1)
            open_ = owner(foot - step) != owner(foot + (length - 1) * step - rise)
            open_ &= (length > 1) | (up[0] == 0)  # a 45 degree stair is found both ways
            middle = np.column_stack(np.divmod(foot[open_], width)[::-1]) + 0.5
            corner = middle - np.add(up, along) / 2
            triangles = np.stack([corner, corner + length[open_, None] * along, corner + up], 1)
            ramps.append(triangles[:, :: along[0] * up[1] - along[1] * up[0]])
    return np.concatenate(ramps)


def _runs(cells: Mask, name: str) -> tuple[Indices, Iterator[tuple[int, _End, _End]]]:
    """Return where runs of blocked cells start, and their rows and ends. The border is free."""
    width = cells.shape[1]
    flat = cells.ravel()
    changes = flat[1:] != flat[:-1]
    count = np.count_nonzero(changes) // 2
    if count > MOST_RUNS:
        raise ConfigurationError(
            f"{name} has {count:,} separate runs of blocked cells, but may have {MOST_RUNS:,}; "
            "remove speckle, crop it or use a coarser resolution"
        )
    starts, ends = (np.flatnonzero(changes) + 1).reshape(-1, 2).T
    # Every point of a cell that shares an edge with a blocked one is within one cell of it.
    allowed = flat.copy()
    for shift in (1, width):
        allowed[shift:] |= flat[:-shift]
        allowed[:-shift] |= flat[shift:]
    lows, highs = (np.flatnonzero(allowed[1:] != allowed[:-1]) + 1).reshape(-1, 2).T
    stretch = lows.searchsorted(starts, "right") - 1
    first, last = np.ones((2, count), dtype=bool)
    first[1:] = last[:-1] = (stretch[1:] != stretch[:-1]) | (starts[1:] - ends[:-1] > _BRIDGE)
    starts, ends, stretch = starts[first], ends[last], stretch[first]
    rows = starts // width

    def side(x: Indices, limit: Indices, outermost: Indices, sign: int) -> Iterator[_End]:
        # A cell that only shares a corner with a blocked one may be cut diagonally.
        under, over = flat[outermost - width], flat[outermost + width]
        reach = np.where(under & over, 0.85, 1.0)
        x, limit = sign * (x - rows * width), sign * (limit - rows * width)
        columns = x, limit - reach * under, limit - reach * over
        return map(_End, *(column.tolist() for column in columns))

    low, high = lows[stretch], highs[stretch]
    lefts, rights = side(starts, low, low, 1), side(ends, high, high - 1, -1)
    return starts, zip(rows.tolist(), lefts, rights, strict=True)

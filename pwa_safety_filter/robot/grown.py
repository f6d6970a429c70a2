"""The barrier of a planar map grown by the robot's body, over the state (x, y, yaw).

For any unit normal c, the line c . p = support(piece, c) has the whole piece behind it, so a body
whose vertices are all beyond it is clear. Each piece offers its own normals and, unless the robot
is the paper's ideal point, a fan of others. The fan turns with the body, holds the body's own
normals, and takes the spike off a grown corner.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.barrier import TALLEST, Barrier, Facets, FacetSource, min_max, weakest
from pwa_safety_filter.maps.index import PieceIndex
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.robot.body import Body, fan
from pwa_safety_filter.robot.planar import rotation

FAN_SIZE = 24
"""With 15 degrees between normals, a distance to a corner is under-estimated by less than 1%."""

SMALL_MAP = 64
"""Up to this many pieces, every step looks at all of them."""

_ALIKE = 1 - 1e-12  # the cosine above which two normals are the same


def grown_barrier(
    pieces: Pieces, body: Body, *, lags: bool, reach: float, turn: float
) -> FacetSource:
    """Return the barrier. `reach` (m) and `turn` (rad) are the most that matter in one step."""
    directions = np.empty((0, 2))
    if body.turns or body.radius or lags or pieces.from_grid:
        directions = fan(FAN_SIZE)
        inward = -body.normals
        directions = np.vstack([directions, inward[(inward @ directions.T).max(1) < _ALIKE]])
    # Grids count as large: live ones change, and samples cannot pay for new normals each time.
    small = 0 < len(pieces) <= SMALL_MAP and not pieces.from_grid
    if body.turns or not small:
        return NearBarrier(pieces, body, directions, None if small else reach, turn)
    normals, offsets = _Gathered(pieces, np.arange(len(pieces))).lines(directions)
    real = np.isfinite(offsets)
    lifted = np.pad(normals, ((0, 0), (0, 0), (0, 1)))
    rows = [(lifted[i, real[i]], offsets[i, real[i]]) for i in range(len(pieces))]
    return Barrier(rows, body.radius)


def arc_allowance(
    body: Body, turn: float, turned: float, depths: Array, levers: Array
) -> tuple[Array, float]:
    """Return what rows lose because they are linear in the yaw while a vertex moves on a circle.

    That is Taylor's remainder for a turn of up to `turn`, plus the arc's bulge between any two
    headings, which is also returned alone. The trail's headings span `turned`. `depths` and
    `levers` are each vertex's arm, and its rate of turning, along the normal.
    """
    bulge = body.arm * (turned + turn) ** 2 / 8
    remainder = np.maximum(depths, 0.0) * (turn**2 / 2) + np.abs(levers) * (turn**3 / 6)
    return remainder + bulge, bulge


class NearBarrier:
    """Builds each step's facets from the pieces nearby, or from all if `reach` is None."""

    dimension = 3
    fixed_normals: Array | None = None

    def __init__(
        self, pieces: Pieces, body: Body, directions: Array, reach: float | None, turn: float
    ):
        self._pieces, self._body, self._directions = pieces, body, directions
        self._reach, self._turn = reach or 0.0, turn
        self._source = (
            _Gathered(pieces, np.arange(len(pieces))) if reach is None else PieceIndex(pieces)
        )
        self._middle = tuple(body.vertices.mean(0).tolist())
        self.n_obstacles = len(pieces)
        self.n_facets = len(pieces.offsets) + len(pieces) * len(directions)
        self.rows_per_facet = len(body.vertices)

    def facets(self, trail: Sequence[Vector], noise_extent: Vector) -> Facets:
        """Return the facets, with one row for each vertex of the body."""
        body, yaw = self._body, trail[-1][2]
        near, sight = self._near(trail, max(noise_extent[:2]))
        turned = self._directions.dot(rotation(yaw)) if body.turns else self._directions
        lines, offsets = near.lines(turned)
        shape, count = offsets.shape, self.rows_per_facet

        # One product projects on every normal: the vertices at each pose of the trail, the centre
        # at its start, and at its end the arms to the vertices and their rates of turning.
        vertices = body.vertices.tolist()
        arms = _placed(vertices, (0.0, 0.0, yaw))
        points = [point for pose in trail for point in _placed(vertices, pose)]
        points += _placed([self._middle], trail[0]) + arms + [(-ay, ax) for ax, ay in arms]
        along = np.array(points).dot(lines.reshape(-1, 2).T).reshape(len(points), *shape)
        end = len(trail) * count
        gaps = along[:end] - (offsets + body.radius)
        values, swept, clearance = gaps[-count:], weakest(gaps), min_max(weakest(gaps[:count]))
        height = min_max(weakest(values))

        normals = np.empty((count, *shape, 3))
        normals[..., :2] = lines
        normals[..., 2] = along[-count:]
        if body.turns:
            headings = [pose[2] for pose in trail]
            allowance, bulge = arc_allowance(
                body,
                self._turn + noise_extent[2],
                max(headings) - min(headings),
                along[end + 1 : end + 1 + count],
                along[-count:],
            )
            values, swept = values - allowance, swept - bulge
        centre_normals = np.zeros((*shape, 3))
        centre_normals[..., :2] = lines
        return Facets(
            normals,
            values,
            swept,
            height if sight == math.inf else min(height, TALLEST),
            min(clearance, sight),
            centre_normals,
            along[end] - offsets,
            near.numbers,
            sight,
        )

    def _near(self, trail: Sequence[Vector], margin: float) -> tuple[_Gathered, float]:
        """Return the pieces to look at, and how far from the body all others are at least."""
        if isinstance(self._source, _Gathered):
            return self._source, math.inf
        x, y, _ = trail[-1]
        sight = margin + self._reach
        extent = max(math.hypot(pose[0] - x, pose[1] - y) for pose in trail)
        radius = sight + extent + self._body.arm + self._body.radius
        return _Gathered(self._pieces, self._source.near(x, y, radius)), sight


class _Gathered:
    """Some pieces as rectangular arrays: a piece with few rows repeats its last."""

    def __init__(self, pieces: Pieces, numbers: Indices):
        self.numbers = numbers
        first, end = pieces.starts[numbers, None], pieces.starts[numbers + 1, None]
        slots = first + np.arange((end - first).max(initial=1))
        rows = np.minimum(slots, end - 1)
        self._normals = pieces.normals[rows]
        self._offsets = np.where(slots < end, pieces.offsets[rows], np.inf)
        self._unbounded = ~pieces.are_bounded(numbers)[:, None]
        self._vertices = pieces.vertices[rows.T]

    def lines(self, directions: Array) -> tuple[Array, Array]:
        """Return normals (P, J, 2) and offsets (P, J): each piece's own, then `directions`.

        A direction that repeats one of its own, or that an unbounded piece has no known support
        in, is padding: its offset is infinite.
        """
        count, own = self._offsets.shape
        normals = np.empty((count, own + len(directions), 2))
        normals[:, :own], normals[:, own:] = self._normals, directions
        support = np.maximum.reduce(_project(self._vertices, directions))
        alike = np.maximum.reduce(_project(self._normals.swapaxes(0, 1), directions)) > _ALIKE
        support[alike | self._unbounded] = np.inf
        return normals, np.concatenate([self._offsets, support], axis=1)


def _project(points: Array, directions: Array) -> Array:
    flat: Array = points.reshape(-1, 2).dot(directions.T)
    return flat.reshape(*points.shape[:-1], len(directions))


def _placed(points: Sequence[Vector], pose: Vector) -> list[tuple[float, float]]:
    x, y, yaw = pose
    cos, sin = math.cos(yaw), math.sin(yaw)
    return [(x + cos * px - sin * py, y + sin * px + cos * py) for px, py in points]

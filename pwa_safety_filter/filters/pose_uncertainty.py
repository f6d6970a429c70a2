"""Margins from mapped obstacles for a pose that is known only by its covariance.

The error e of the pose persists, so one ellipsoid e' S^-1 e <= k^2 serves all steps of a horizon,
and its risk is spent once. A point of the body at the offset a moves along a unit normal n by
n . e_xy + (a x n) e_yaw, so by at most k sqrt(j' S j) with j = (n, a x n).
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from pwa_safety_filter.core import Status, StepResult
from pwa_safety_filter.core.arrays import Array, Indices, Mask, Vector
from pwa_safety_filter.core.barrier import Facets, FacetSource, min_max
from pwa_safety_filter.core.result import Cause
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.filters.separating_axes import NearbyPieces, PieceFinder
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points, fan
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.velocity_limits import top_speeds
from pwa_safety_filter.parameters import FilterConfig

UNUSED = 1e3
"""A variance of the yaw from this up marks a yaw that is not estimated."""

_COMPASS = fan(32).dot((1, 1j))
_HELD = 0.4  # the robot is held back if less than this share of the asked motion gets through
_AHEAD = 0.6  # m beyond the margins for which the way must be open on the map


def checked_covariance(values: Any, least_std: Vector) -> Array:
    """Return a covariance (3, 3) with at least these deviations, or raise InputError."""
    try:
        matrix = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        matrix = np.empty(0)
    if matrix.shape != (3, 3) or not np.abs(matrix).max() <= 1e100:
        raise InputError(
            f"covariance is {' '.join(repr(values).split())[:80]}, but must be 3 by 3 finite "
            "numbers for x, y and yaw; from ROS's 6 by 6, take the rows and columns 0, 1 and 5"
        )
    variances = matrix.diagonal()
    scales = np.sqrt(np.abs(variances)) + 1e-6  # so that rounding and units do not decide
    correlations = matrix / np.outer(scales, scales)
    lopsided = np.abs(correlations - correlations.T).max() > 1e-3
    if lopsided or np.linalg.eigvalsh(correlations)[0] < -1e-3:
        raise InputError(
            f"covariance is {matrix.tolist()}, but must be symmetric and positive semidefinite "
            "(a variance of -1 means that there is none); check its source"
        )
    raised: Array = (matrix + matrix.T) / 2 + np.diag(
        np.maximum(np.square(least_std) - variances, 0.0)
    )
    return raised


def placed_by_pose(config: FilterConfig, obstacles: ConvexObstacles) -> Mask:
    """Tell which pieces the localisation places. A live costmap's were sensed."""
    live = "map.topic" if config.map.rolling else None
    return np.array([label != live for label in obstacles.labels], dtype=bool)


class UncertaintyModel:
    """What all steps share. `margin` (m) is what a gap needs on each side with an exact pose."""

    def __init__(
        self,
        config: FilterConfig,
        obstacles: ConvexObstacles,
        body: Footprint,
        dynamics: BaseDynamics,
        margin: float,
    ):
        self.polygon, self.finder, self.margin = (
            SupportPolygon(body),
            PieceFinder(obstacles),
            margin,
        )
        self._placed = np.append(placed_by_pose(config, obstacles), False)
        self.most: float = config.localisation.max_margin
        horizon = config.risk.horizon
        errors = math.ceil(horizon / (config.localisation.persistence or horizon) - 1e-9)
        risk = config.localisation.share * config.risk.epsilon / max(errors, 1)
        self.factors = [math.sqrt(special.chdtri(size, risk)) for size in (2, 3)]
        """The ellipsoid's k, without and with an error of the yaw."""
        speed, turn = top_speeds(config.robot)
        self.pace = speed + turn * body.arm
        """The top speed of any point of the body, m/s."""
        self.span = dynamics.span
        self.longest_stop = speed * (
            2 * dynamics.reaction_time + speed / (2 * dynamics.deceleration)
        )
        """With as long again to react, m."""

    def placed(self, numbers: Indices) -> Mask:
        """Tell which pieces need the margin. Sensed ones have negative numbers."""
        return self._placed.take(np.maximum(numbers, -1))


class PoseUncertainty:
    """One step's margins. The `pose` is `age` seconds old."""

    def __init__(self, model: UncertaintyModel, covariance: Array, pose: Vector, age: float):
        self._model, self.pose, polygon = model, pose, model.polygon
        self.any_heading = bool(covariance[2, 2] >= UNUSED)
        """Whether the heading is not known, and with it the direction of travel."""
        if self.any_heading:
            covariance = covariance * np.outer((1, 1, 0), (1, 1, 0))
        self._form = form = covariance * model.factors[int(covariance[2, 2] > 0)] ** 2
        self._arms = (polygon.vertices * cmath.rect(1.0, pose[2])).conj()
        # The way that the step itself goes is a lever too, and a turn moves points on arcs.
        yaw, travel = math.sqrt(abs(form[2, 2])), model.pace * (model.span + age)
        self._extra = yaw * travel + (polygon.arm + travel) * yaw * yaw / 2
        self._narrow = 1j * cmath.sqrt(complex(form[0, 0] - form[1, 1], 2 * form[0, 1]) or 1)
        self._narrow /= abs(self._narrow)
        # Margins along the compass cut out a polygon, whose corners lie this much further.
        self.reach = float(self.along(_COMPASS).max()) / math.cos(math.pi / len(_COMPASS))
        """No margin is larger, m."""
        self.failure = ""
        """Why the robot must stop, if it must."""
        if not self.reach <= model.most:
            self.failure = (
                f"the covariance asks for a margin of {self.reach:.3g} m, and "
                f"localisation.max_margin is {model.most:g}; localise the robot"
            )

    @property
    def is_near_map(self) -> bool:
        """Whether a stop in some direction could reach a mapped obstacle."""
        model = self._model
        radius = model.polygon.arm + model.polygon.radius + self.reach + model.longest_stop
        return model.finder.near(self.pose[0], self.pose[1], radius + model.margin) is not None

    def along(self, normals: Points) -> Array:
        """Return the margins from obstacles with these outward unit normals."""
        (xx, xy, xw), (_, yy, yw), (_, _, ww) = self._form.tolist()
        nx, ny, products = normals.real, normals.imag, np.multiply.outer(self._arms, normals)
        levers = products.imag
        squares = nx * (xx * nx + 2 * xy * ny) + yy * ny * ny
        moved = np.sqrt(np.abs(squares + levers * (2 * (xw * nx + yw * ny) + ww * levers)))
        margins: Array = moved.max(0) + self._extra
        if self.any_heading:
            margins += self._model.polygon.arm + products.real.min(0)
        return margins

    def grown(self, near: NearbyPieces) -> tuple[NearbyPieces, Array]:
        """Return the pieces with their margins, and each alternative's (J + 2, P).

        A piece's own facets move out by their own margins, and the polygon's by the largest. Two
        more facets face the way that is best known, so that a corner gains from it too.
        """
        placed, width = self._model.placed(near.numbers), len(near.offsets)
        grown = near.widened(width + 2)
        (x, y), (nx, ny), offsets, radii = grown.vertices, grown.normals, grown.offsets, grown.radii
        across = np.array([[self._narrow], [-self._narrow]])
        nx[width:], ny[width:] = across.real, across.imag
        depths = x * self._narrow.real + y * self._narrow.imag
        offsets[width:] = np.array([depths.max(0), -depths.min(0)]) + radii
        offsets[width:, ~placed] = np.inf
        own, worst = self.along(nx + 1j * ny) * placed, self.reach * placed
        offsets += own
        radii += worst
        sides = len(self._model.polygon.normals)
        return grown, np.vstack([np.tile(worst, (sides, 1)), own])

    def blamed(self, result: StepResult, asked: Vector) -> StepResult:
        """Name the uncertainty as the cause, if it blocks a way that the map leaves open."""
        polygon, margin, (x, y, yaw) = self._model.polygon, self._model.margin, self.pose
        wish, got = complex(asked[0], asked[1]), complex(*result.command[:2])
        certified = result.status is not Status.RECOVERING
        if certified and (wish.conjugate() * got).real >= _HELD * abs(wish) ** 2:
            return result
        # The way that was asked must be open for some distance; a step that recovers has none.
        length = (self.reach + margin + _AHEAD) * certified
        way = cmath.rect(length, yaw + cmath.phase(wish))
        radius = polygon.arm + polygon.radius + length + self.reach + margin
        near = self._model.finder.near(x, y, radius)
        if near is None:
            return result
        shares = np.linspace(0, 1, math.ceil(length / 0.1) + 1).tolist()
        poses = [(x + share * way.real, y + share * way.imag, yaw) for share in shares]
        bare, wide = (
            min(pieces.gaps(polygon, pose).max(0).min() for pose in poses)
            for pieces in (near, self.grown(near)[0])
        )
        if not (wide < margin and bare >= margin / 2 and bare - wide > margin / 4):
            return result
        return result._replace(
            cause=Cause.POSE_UNCERTAINTY,
            reason=f"doubt in the localisation blocks the way: it adds {bare - wide:.2f} m to the "
            "margin here; localise the robot better",
        )

    def narrowed(self, facets: Facets) -> Facets:
        """Return the point robot's facets, less their margins."""
        placed = self._model.placed(np.asarray(facets.obstacles, dtype=np.intp))
        margins = self.along(facets.normals.dot((1, 1j, 0))) * placed[:, None]
        values = facets.values - margins
        height = min(facets.height, min_max(values))
        return facets._replace(values=values, swept=facets.swept - margins, height=height)


class UncertainBarrier:
    """The point robot's barrier, as the `uncertainty` of the present step leaves it."""

    def __init__(self, barrier: FacetSource):
        self._barrier = barrier
        self.dimension, self.fixed_normals = barrier.dimension, barrier.fixed_normals
        self.n_obstacles, self.n_facets = barrier.n_obstacles, barrier.n_facets
        self.uncertainty: PoseUncertainty | None = None

    def facets(self, trail: Sequence[Vector], noise_extent: Vector) -> Facets:
        """Return the facets of every piece that the noise and the uncertainty could reach."""
        if self.uncertainty is None:
            return self._barrier.facets(trail, noise_extent)
        extent = [value + self.uncertainty.reach for value in noise_extent]
        return self.uncertainty.narrowed(self._barrier.facets(trail, extent))

"""The ground: an elevation for each cell, from the lowest returns of clouds.

The odometry's z is not used, since it drifts or is absent. The body's height is found by laying
each sweep on the elevations so far.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.parameters.schema.terrain import TerrainConfig
from pwa_safety_filter.perception.local_map.rolling_grid import NOWHERE, GridWindow, dilated
from pwa_safety_filter.perception.local_map.walkability import (
    Hazard,
    WalkingLimits,
    find_gaps,
    follow_ground,
)

GROUND_CELL = 0.1
RADIUS = 4.2
"""A level lidar first sees the ground this far out, m."""
PLAIN_VIEW = 1.7
"""Within this distance of a sensor (m), ground in its view gives returns."""
_RAYS = np.exp(1j * np.arange(120) * (math.tau / 120))
_DISTANCES = np.arange(round(RADIUS / GROUND_CELL)) * GROUND_CELL
_LOOKS = 3  # readings with no return, after which ground is missing
_FEWEST_MATCHES = 12  # cells, to find the body's height from
_MOST_CROUCH = 0.16  # m by which the first sweep may show perception.base_height to be wrong
_SAME_SURFACE, _BLEND, _MOST_RISE = 0.05, 0.3, 0.01  # m, a share, and m for each reading
_TILT_MEMORY = 0.7  # s over which the body's tilt is averaged, to take out the gait's
_LEVEL = 0.1  # rad of tilt under which the robot is off a slope that it was put on
_LOW = 0.45  # m above the ground, under which an obstacle is named a step or a slope
_STAIR = 0.25  # m up or down that it may take to get off


class Edges(NamedTuple):
    """The cells in which the walkable ground ends."""

    places: Points
    hazards: Indices


NO_EDGES = Edges(np.empty(0, complex), np.empty(0, np.intp))


class GroundLayer:
    """All heights are in the map's own z, in which the robot started at about zero."""

    def __init__(self) -> None:
        self.window = NOWHERE
        self.height = 0.0
        """That of the floor under the body, as `perception.base_height` puts it, m."""
        self.edges = NO_EDGES
        self.elevation: Array = np.full((1, 1), np.nan)
        """The lowest surface in each cell. NaN if there is none, and infinite if it is upright."""
        self.ground: Array = self.elevation.copy()
        """The walkable ground, carried on from the feet through cells that have none."""
        self._ceiling: Array = self.elevation.copy()
        self._is_measured: Mask = np.zeros((1, 1), dtype=bool)  # whether `ground` has a return near
        self._is_steep: Mask = self._is_measured.copy()  # whether it has risen just before
        self._presumed: Array = self.elevation.copy()  # under the feet, and across blind zones
        self._looks: Array = np.zeros((1, 1))
        self._is_doubted: Mask = self._is_measured.copy()  # whether its last return was far off
        self._gradient, self._time = 0j, -math.inf  # of the plane that the body stands on
        self.was_put_on_slope = False
        """Whether the robot stands on a slope that is too steep, and has yet to get off."""

    def update(
        self,
        points: Array,
        pose: BodyPose,
        time: float,
        in_plain_view: Callable[[Array], Mask],
        terrain: TerrainConfig,
        standing_radius: float,
    ) -> tuple[Array, Array]:
        """Take a sweep (3, n). Return the ground and the ceiling at each point, in the sweep's z.

        Ground that was never seen is taken to be even within `standing_radius` of the body.
        """
        is_first = self.window is NOWHERE
        self._follow(pose)
        self._follow_tilt(pose, time, terrain)
        cells = self.window.cells_at(points[0], points[1])
        found, lowest, is_flat = _lowest_returns(cells, points[2], self.window, terrain.max_step)
        limits, upright = self._limits(terrain), self.window.marked(found[~is_flat])
        if is_first:
            self.height = self._first_height(found[is_flat], lowest[is_flat], pose)
        else:
            # Far off, a stray return from a wall looks flat, and rises and falls with the pitch.
            doubtful = dilated(upright)
            doubtful.ravel()[self.window.within(pose.x, pose.y, PLAIN_VIEW)] = False
            is_sure = is_flat & ~doubtful.take(found)
            self.height = self._matched_height(found[is_sure], lowest[is_sure])
        under = self.window.within(pose.x, pose.y, standing_radius)
        under = under[np.isnan(self._presumed.take(under))]
        floor = 0.0 if is_first else self._floor_under(pose)
        self._presumed.ravel()[under] = floor + self._plane(under, pose)
        if is_first:
            self._trace(pose, limits, upright)
        self._fuse(found, lowest + self.height, is_flat)
        self._count_looks(pose, in_plain_view)
        self._trace(pose, limits, upright)
        return self.ground.take(cells) - self.height, self._ceiling.take(cells) - self.height

    def is_walkable(self, x: Array, y: Array, z: Array) -> Mask:
        """Tell which points are on ground that has been measured, or within a step of it."""
        cells = self.window.cells_at(x, y)
        low: Mask = z < self._ceiling.take(cells) - 0.02
        return low & self._is_measured.take(cells)

    def unanswered(self) -> Points:
        """Return the inner cells of wide patches from which a return was due, and none came."""
        missing = np.isnan(self.elevation) & (self._looks >= _LOOKS)
        return self.window.centres(np.flatnonzero(~dilated(~missing)))

    def low_obstacles(self, x: Array, y: Array, top: Array) -> tuple[Mask, Mask]:
        """Tell which obstacles are steps, and which are slopes: low ones, by the ground before."""
        cells = self.window.cells_at(x, y)
        height = top - self.ground.take(cells)
        is_tall = self.window.marked(cells[~(height <= _LOW)]).take(cells)
        is_low = ~is_tall & self._is_measured.take(cells)
        is_slope = self._is_steep.take(cells)
        return is_low & ~is_slope, is_low & is_slope

    def _follow(self, pose: BodyPose) -> None:
        old, new = self.window, GridWindow.around(pose.x, pose.y, GROUND_CELL, RADIUS)
        if old.is_off_centre(new):
            self.elevation = new.rolled(self.elevation, old, np.nan)
            self.ground = new.rolled(self.ground, old, np.nan)
            self._ceiling = new.rolled(self._ceiling, old, np.nan)
            self._presumed = new.rolled(self._presumed, old, np.nan)
            self._looks = new.rolled(self._looks, old, 0.0)
            self._is_doubted = new.rolled(self._is_doubted, old, False)
            self.window = new

    def _follow_tilt(self, pose: BodyPose, time: float, terrain: TerrainConfig) -> None:
        tilt = complex(-math.tan(pose.pitch), math.tan(pose.roll)) * cmath.rect(1.0, pose.yaw)
        share = -math.expm1(-abs(time - self._time) / _TILT_MEMORY)
        self._gradient, self._time = self._gradient + share * (tilt - self._gradient), time
        slope = math.atan(abs(self._gradient))
        if self.was_put_on_slope:  # what was presumed of so steep a slope does not last
            self._presumed.fill(np.nan)
        self.was_put_on_slope = slope > (_LEVEL if self.was_put_on_slope else terrain.max_slope)

    def _limits(self, terrain: TerrainConfig) -> WalkingLimits:
        """A robot that was put on too steep a slope may walk on more of the same, to get off."""
        limits = WalkingLimits(terrain.max_step, terrain.max_drop, math.tan(terrain.max_slope))
        if not self.was_put_on_slope:
            return limits
        return WalkingLimits(*map(max, limits, (_STAIR, _STAIR, 1.0)))

    def _plane(self, cells: Indices, pose: BodyPose) -> Array:
        """Return how far the plane that the body stands on is above the floor under the body."""
        offsets = self.window.centres(cells) - complex(pose.x, pose.y)
        rise: Array = (offsets * self._gradient.conjugate()).real
        return rise

    def _first_height(self, cells: Indices, lowest: Array, pose: BodyPose) -> float:
        """Take the nearest even surface at about the height of the feet for the floor.

        It must be close by. Further out, one line of beams across a low box looks the same.
        """
        above = lowest - self._plane(cells, pose)
        distances = np.abs(self.window.centres(cells) - complex(pose.x, pose.y))
        (likely,) = ((np.abs(above) <= _MOST_CROUCH) & (distances <= PLAIN_VIEW)).nonzero()
        if len(likely) < _FEWEST_MATCHES:
            return 0.0
        return -float(np.median(above[likely[distances[likely].argsort()[: 3 * _FEWEST_MATCHES]]]))

    def _matched_height(self, cells: Indices, lowest: Array) -> float:
        known = self.elevation.take(cells)
        on_ground = np.abs(known - self.ground.take(cells)) <= _SAME_SURFACE
        if np.count_nonzero(on_ground) < _FEWEST_MATCHES:
            return self.height
        heights = np.sort((known - lowest)[on_ground])
        # A box that fills the view, with no floor beside it, must not be taken for the floor.
        height = heights.item(len(heights) // 2)
        return height if abs(height - self.height) <= _MOST_CROUCH else self.height

    def _floor_under(self, pose: BodyPose) -> float:
        """Return the ground under the body: as it was mapped, if the body is near that height."""
        cell = self.window.cells_at(np.array(pose.x), np.array(pose.y))
        known = self.elevation.item(cell), self._presumed.item(cell)
        return next((z for z in known if abs(z - self.height) <= _STAIR), self.height)

    def _fuse(self, cells: Indices, lowest: Array, is_flat: Mask) -> None:
        """Blend a sweep's lowest returns in. A surface rises slowly: what is on it is not ground.

        A reflection can end under the floor, so a pit opens or closes only on a second sighting.
        """
        known, ground = self.elevation.take(cells), self.ground.take(cells)
        is_known = np.isfinite(known)
        is_surface = is_flat | (lowest <= ground + _SAME_SURFACE)
        is_lower = lowest < known - _SAME_SURFACE
        is_filled = (known < ground - _STAIR) & (np.abs(lowest - ground) <= _SAME_SURFACE)
        differs = is_lower | is_filled
        is_new = is_surface & (~is_known | (differs & self._is_doubted.take(cells)))
        self._is_doubted.ravel()[cells] = differs & ~is_new
        may_rise = is_flat & (lowest <= self._ceiling.take(cells))
        change = np.minimum(_BLEND * (lowest - known), _MOST_RISE * may_rise)
        blended = np.where(is_known, known, np.inf) + np.where(is_known & ~differs, change, 0.0)
        self.elevation.ravel()[cells] = np.where(is_new, lowest, blended)

    def _count_looks(self, pose: BodyPose, in_plain_view: Callable[[Array], Mask]) -> None:
        cells = self.window.within(pose.x, pose.y, PLAIN_VIEW + 0.5)
        cells = cells[np.isnan(self.elevation.take(cells)) & (self._looks.take(cells) < _LOOKS)]
        places, z = self.window.centres(cells), self.ground.take(cells) - self.height
        self._looks.ravel()[cells] += in_plain_view(np.array([places.real, places.imag, z]))

    def _trace(self, pose: BodyPose, limits: WalkingLimits, upright: Mask) -> None:
        window, places = self.window, complex(pose.x, pose.y) + _DISTANCES[:, None] * _RAYS
        cells = window.cells_at(places.real, places.imag)
        in_view = self._looks >= _LOOKS
        presumed = np.isnan(self.elevation) & ~in_view
        elevations = np.where(presumed, self._presumed, self.elevation).take(cells)
        trend = (_RAYS * self._gradient.conjugate()).real * GROUND_CELL
        profile = follow_ground(elevations, self._floor_under(pose), trend, GROUND_CELL, limits)

        shadowed = np.logical_or.accumulate(upright.take(cells) | (elevations > profile.ceiling))
        self._looks.ravel()[cells[shadowed]] = 0  # no return is due from behind an obstacle
        gaps = find_gaps(elevations, in_view.take(cells), profile, GROUND_CELL, limits)
        edges = np.unique(cells[gaps.starts, gaps.rays] * len(Hazard) + gaps.hazards)
        edges = edges[edges % len(Hazard) != Hazard.NONE]
        self.edges = Edges(window.centres(edges // len(Hazard)), edges % len(Hazard))
        # What was bridged from one side need not be found again from another.
        bridged = gaps.bridged(cells.shape)
        self._presumed.ravel()[cells[bridged]] = profile.ground[bridged]

        nearest = _nearest_samples(window, pose)
        measured = profile.is_ground & ~presumed.take(cells)
        measured[1:] |= measured[:-1].copy()
        measured[2:] |= measured[:-2].copy()
        self.ground, self._ceiling = profile.ground.take(nearest), profile.ceiling.take(nearest)
        self._is_measured = measured.take(nearest)
        risen = profile.ground - np.roll(profile.ground, 4, axis=0)
        self._is_steep = (risen > limits.step / 2).take(nearest)


def _lowest_returns(
    cells: Indices, z: Array, window: GridWindow, max_step: float
) -> tuple[Indices, Array, Mask]:
    """Return the cells with returns, the lowest of each, and whether that is a flat surface.

    It is, unless another return is over a step above it. A ceiling or a table is too far above.
    """
    lowest = np.full(window.size**2, np.inf)
    np.minimum.at(lowest, cells, z)
    above = z - lowest.take(cells)
    is_near = above < 4 * max_step
    upright = window.marked(cells[(above > max_step) & is_near])
    # The lowest of many noisy returns is too low, so an even surface is put at their mean.
    counts, sums = (np.bincount(cells, own, len(lowest)) for own in (is_near, above * is_near))
    means = sums / np.maximum(counts, 1)
    lowest += means * ((means < _SAME_SURFACE) & ~upright.ravel())
    inner = np.zeros((window.size, window.size), dtype=bool)
    inner[1:-1, 1:-1] = True
    found = np.flatnonzero((lowest < np.inf) & inner.ravel())
    return found, lowest.take(found), ~upright.take(found)


def _nearest_samples(window: GridWindow, pose: BodyPose) -> Indices:
    """Return for each cell the flat index of the nearest sample of the rays from a pose."""
    middles = (np.arange(window.size, dtype=np.float32) + 0.5) * GROUND_CELL
    x = (middles + np.float32(window.left * GROUND_CELL - pose.x))[:, None]
    y = middles + np.float32(window.low * GROUND_CELL - pose.y)
    rays = (np.arctan2(y, x) * (len(_RAYS) / math.tau) + (len(_RAYS) + 0.5)).astype(np.intp)
    samples = np.minimum(np.sqrt(x * x + y * y) / GROUND_CELL + 0.5, len(_DISTANCES) - 1).astype(
        np.intp
    )
    nearest: Indices = samples * len(_RAYS) + rays % len(_RAYS)
    return nearest

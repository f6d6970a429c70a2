"""A world of solids for the walking robot, and test grounds built from them.

Lengths are in metres, in the world frame with z up. A test ground starts the robot at the origin,
on level ground at z = 0, and puts its feature across the x axis from `FEATURE_START` on.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import require
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles, Window

FEATURE_START = 2.0
"""The x at which a test ground's feature begins, m."""
OBSTACLE_WIDTH = 8.0
"""The extent in y of a test ground's obstacle, m."""

_FAR = 30.0  # m; the ground goes on this far, so that the feature is the only edge in range
_THICKNESS = 1.0  # m, of a slab below the lowest surface


@dataclass(frozen=True, kw_only=True)
class _Solid:
    is_ground: bool = False
    """Whether it is there to be walked on. To touch any other solid is a contact."""
    name: str = ""
    """A solid with a name can be moved or switched off during a run."""


@dataclass(frozen=True)
class Box(_Solid):
    """A box that is turned by `pitch` about y, and then by `yaw` about z (rad)."""

    centre: Vector
    size: Vector  # whole lengths along its own x, y and z
    yaw: float = 0.0
    pitch: float = 0.0  # positive lowers its +x end

    @classmethod
    def between(
        cls, x: Vector, y: Vector, z: Vector, *, is_ground: bool = False, name: str = ""
    ) -> Box:
        """Build an upright box from its (least, greatest) x, y and z."""
        centre = tuple((low + high) / 2 for low, high in (x, y, z))
        size = tuple(high - low for low, high in (x, y, z))
        return cls(centre, size, is_ground=is_ground, name=name)


@dataclass(frozen=True)
class Cylinder(_Solid):
    """An upright cylinder around `centre` (x, y)."""

    centre: Vector
    radius: float
    top: float
    bottom: float = 0.0


@dataclass(frozen=True)
class Prism(_Solid):
    """An upright prism over a convex polygon, whose `corners` (x, y) run counter-clockwise."""

    corners: tuple[Vector, ...]
    top: float
    bottom: float = 0.0


@dataclass(frozen=True)
class Profile(_Solid):
    """A prism that lies along y, `width` long and centred, with convex `corners` (x, z)."""

    corners: tuple[Vector, ...]
    width: float


Solid = Box | Cylinder | Prism | Profile


@dataclass(frozen=True)
class Scene:
    """Solids, and an endless level floor at the height `floor` unless that is None."""

    solids: tuple[Solid, ...] = ()
    floor: float | None = 0.0

    @classmethod
    def from_obstacles(
        cls, obstacles: ConvexObstacles, height: float = 2.0, window: Window | None = None
    ) -> Scene:
        """Stand the pieces on a floor. Unbounded ones are cut to `window`, by default far out."""
        require("the obstacles' height", height, height > 0, "above 0")
        rings = obstacles.polygons(window or obstacles.extent(_FAR)) if len(obstacles) else []
        return cls(tuple(_extruded(ring, height) for ring in rings))

    def plus(self, *solids: Solid) -> Scene:
        """Return the scene with more solids in it."""
        return Scene((*self.solids, *solids), self.floor)


def _extruded(ring: Array, height: float) -> Solid:
    """Return a box for a rectangle, since it is quicker to collide with, and else a prism."""
    if len(ring) == 4:
        along, across, back, _ = np.roll(ring, -1, axis=0) - ring
        length, width = math.hypot(*along), math.hypot(*across)
        if abs(along @ across) < 1e-9 * length * width and math.hypot(*(along + back)) < 1e-9:
            centre = *ring.mean(0).tolist(), height / 2
            return Box(centre, (length, width, height), math.atan2(along[1], along[0]))
    return Prism(tuple(map(tuple, ring.tolist())), height)


def ramp(degrees: float, length: float = 2.0) -> Scene:
    """Return a slope over `length` of x, up if `degrees` is positive, between level grounds."""
    require("the ramp's slope", degrees, abs(degrees) < 90, "between -90 and 90 degrees")
    rise = length * math.tan(math.radians(degrees))
    first, last = (FEATURE_START, 0.0), (FEATURE_START + length, rise)
    (foot_x, floor), (crest_x, top) = (first, last) if rise > 0 else (last, first)
    # The slope and the upper ground are one solid. The feet are soft, and would sink into a seam
    # and stick there. For the same reason the slope goes on under the floor.
    far = math.copysign(_FAR, crest_x - foot_x)
    buried_x, bottom = 2 * foot_x - crest_x, 2 * floor - top
    corners = (buried_x, bottom), (crest_x, top), (far, top), (far, bottom)
    return Scene((Profile(corners, 2 * _FAR, is_ground=True),) if rise else (), floor)


def kerb(height: float) -> Scene:
    """Return one step, up if `height` is positive."""
    if height > 0:
        return Scene((_slab(FEATURE_START, _FAR, height, 0.0),))
    return Scene((_slab(-_FAR, FEATURE_START, 0.0, height),), height)


def ledge(depth: float = 1.0) -> Scene:
    """Return a drop to a lower floor."""
    require("the ledge's depth", depth, depth > 0, "above 0")
    return kerb(-depth)


def void() -> Scene:
    """Return an edge with nothing beyond it, so that beams past it do not come back."""
    return Scene(ledge().solids, floor=None)


def trench(width: float = 0.5, depth: float = 0.5) -> Scene:
    """Return a gap in the ground, `width` along x."""
    return ledge(depth).plus(_slab(FEATURE_START + width, _FAR, 0.0, -depth))


def stairs(up: bool, steps: int = 6, rise: float = 0.17, run: float = 0.28) -> Scene:
    """Return a flight of `steps` risers, and level ground after it."""
    edges = [FEATURE_START + k * run for k in range(steps)]
    if up:
        return Scene(tuple(_slab(x, _FAR, (k + 1) * rise, 0.0) for k, x in enumerate(edges)))
    floor = -steps * rise
    return Scene(tuple(_slab(-_FAR, x, -k * rise, floor) for k, x in enumerate(edges)), floor)


def box_on_slope(height: float = 0.2, degrees: float = -15.0) -> Scene:
    """Return a ramp with a beam across its middle, `height` tall and as deep."""
    angle = math.radians(degrees)
    centre = (
        FEATURE_START + 1.0 - height / 2 * math.sin(angle),
        0.0,
        math.tan(angle) + height / 2 * math.cos(angle),
    )
    return ramp(degrees).plus(Box(centre, (height, OBSTACLE_WIDTH, height), pitch=-angle))


def shelf(underside: float = 0.33, depth: float = 0.6, thickness: float = 0.05) -> Scene:
    """Return a board that hangs over the floor, with nothing below it."""
    across = -OBSTACLE_WIDTH / 2, OBSTACLE_WIDTH / 2
    along = FEATURE_START, FEATURE_START + depth
    return Scene((Box.between(along, across, (underside, underside + thickness)),))


def platform(side: float = 4.0, drop: float = 1.0) -> Scene:
    """Return a square around the origin, with a drop on every side."""
    span = -side / 2, side / 2
    return Scene((Box.between(span, span, (-drop, 0.0), is_ground=True),), -drop)


def _slab(start: float, end: float, top: float, floor: float) -> Box:
    """Return level ground from one x to another, which reaches below the floor."""
    return Box.between((start, end), (-_FAR, _FAR), (floor - _THICKNESS, top), is_ground=True)

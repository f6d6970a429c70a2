"""Which parts of a map the robot cannot get between."""

from __future__ import annotations

from typing import Any

from shapely.geometry import Polygon, box
from shapely.ops import unary_union

from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles, Window

_SMALLEST = 0.05  # m^2 of room for the centre; less is a nook, not a region


def free_regions(obstacles: ConvexObstacles, window: Window, gap: float) -> list[Any]:
    """Return the shapely polygons in which the centre is gap / 2 from everything, largest first."""
    blocked = unary_union(
        [Polygon(ring).buffer(gap / 2 + 1e-6, 4) for ring in obstacles.polygons(window)]
    )
    free = box(*window).difference(blocked)
    regions = [part for part in getattr(free, "geoms", [free]) if part.area > _SMALLEST]
    return sorted(regions, key=lambda region: -region.area)

"""All the obstacles that the parameters describe."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.polygons import checked_polygon, convex_hull, convex_pieces, pockets
from pwa_safety_filter.maps.convex_decomposition import cover_grid
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.map_file import read_map
from pwa_safety_filter.maps.occupancy_grid import LETHAL, OCCUPIED, Grid
from pwa_safety_filter.parameters import FilterConfig

_LOG = logging.getLogger(__name__)
_ELBOW_ROOM = 0.3  # m around the body


def load_obstacles(config: FilterConfig) -> ConvexObstacles:
    """Return the pieces of `obstacles.*`, `keep_in.points`, `map.file` and `map.keepout_file`."""
    parts = []
    for name, obstacle in config.obstacles.items():
        if obstacle.points:
            ring = checked_polygon(obstacle.points, f"obstacles.{name}.points")
            parts.append(ConvexObstacles.from_polygons(convex_pieces(ring), name))
        if obstacle.halfspaces:
            region = ConvexObstacles.from_halfspaces(
                obstacle.halfspaces, f"obstacles.{name}.halfspaces"
            )
            parts.append(replace(region, labels=(name,)))
    if config.keep_in.points:
        ring = checked_polygon(config.keep_in.points, "keep_in.points")
        parts.append(ConvexObstacles.outside_of(convex_hull(ring), "keep_in"))
        dents = [piece for pocket in pockets(ring) for piece in convex_pieces(pocket)]
        parts.append(ConvexObstacles.from_polygons(dents, "keep_in"))
    if config.map.file:
        parts.append(grid_obstacles(read_map(config.map.file), config, "map.file"))
    if config.map.keepout_file:
        mask = read_map(config.map.keepout_file)
        parts.append(
            cover_grid(mask, mask.blocked(LETHAL, False), "map.keepout_file", closed=False)
        )
    return ConvexObstacles.concatenate(parts)


def grid_obstacles(
    grid: Grid, config: FilterConfig, label: str, rolling: bool = False
) -> ConvexObstacles:
    """Return the pieces of a static map, or of a rolling costmap."""
    closed = config.map.unknown_is_obstacle and not rolling
    usual = grid.threshold or _topic_threshold(grid, config.map.topic or "", rolling)
    threshold, highest = config.map.lethal_threshold or usual, grid.values.max()
    if usual <= highest < threshold:
        _LOG.warning(
            "%s has walls of up to %d, which map.lethal_threshold of %d ignores; unset it",
            *(grid.name, highest, threshold),
        )
    blocked = grid.blocked(threshold, closed)
    if closed and _is_cramped(np.count_nonzero(~blocked) * grid.resolution**2, config):
        # SLAM's first map: it grows only if the robot may creep into what is not known yet.
        return replace(cover_grid(grid, grid.blocked(threshold, False), label, False), cramped=True)
    return cover_grid(grid, blocked, label, closed)


def _is_cramped(free_area: float, config: FilterConfig) -> bool:
    body = Footprint.checked(config.robot.footprint, config.robot.radius)
    side = 2 * (body.circumscribed_radius + _ELBOW_ROOM)
    return bool(config.robot.recovery_speed and free_area < side * side)


def _topic_threshold(grid: Grid, topic: str, rolling: bool) -> int:
    """Tell costs from chances of occupancy. In doubt they are chances, which blocks more."""
    is_costmap = "costmap" in topic.lower() or (rolling and grid.values.max() >= LETHAL)
    return LETHAL if is_costmap else OCCUPIED

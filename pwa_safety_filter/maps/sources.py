"""All the obstacles that the parameters describe."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

import numpy as np

from pwa_safety_filter.maps.cover import cover_grid
from pwa_safety_filter.maps.grid import LETHAL, OCCUPIED, Grid
from pwa_safety_filter.maps.occupancy import read_map
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.maps.polygons import checked_polygon, convex_hull, convex_pieces, pockets
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.parameters.declarations import OBSTACLE

_LOG = logging.getLogger(__name__)
_ELBOW_ROOM = 0.3  # m around the body


def load_obstacles(settings: Settings) -> Pieces:
    """Return the pieces of `obstacles.*`, `keep_in.points`, `map.file` and `map.keepout_file`."""
    parts = []
    for name, value in settings.items():
        match = OBSTACLE.fullmatch(name)
        if match and match["form"] == "points":
            parts.append(
                Pieces.from_polygons(convex_pieces(checked_polygon(value, name)), match["name"])
            )
        elif match:
            parts.append(replace(Pieces.from_halfspaces(value, name), labels=(match["name"],)))
    if settings["keep_in.points"]:
        ring = checked_polygon(settings["keep_in.points"], "keep_in.points")
        parts.append(Pieces.outside_of(convex_hull(ring), "keep_in"))
        dents = [piece for pocket in pockets(ring) for piece in convex_pieces(pocket)]
        parts.append(Pieces.from_polygons(dents, "keep_in"))
    if settings["map.file"]:
        parts.append(grid_obstacles(read_map(settings["map.file"]), settings, "map.file"))
    if settings["map.keepout_file"]:
        mask = read_map(settings["map.keepout_file"])
        parts.append(
            cover_grid(mask, mask.blocked(LETHAL, False), "map.keepout_file", closed=False)
        )
    return Pieces.concatenate(parts)


def grid_obstacles(grid: Grid, settings: Settings, label: str, rolling: bool = False) -> Pieces:
    """Return the pieces of a static map, or of a rolling costmap."""
    closed = settings["map.unknown_is_obstacle"] and not rolling
    usual = grid.threshold or _topic_threshold(grid, settings["map.topic"] or "", rolling)
    threshold, highest = settings["map.lethal_threshold"] or usual, grid.values.max()
    if usual <= highest < threshold:
        _LOG.warning(
            "%s has walls of up to %d, which map.lethal_threshold of %d ignores; unset it",
            *(grid.name, highest, threshold),
        )
    blocked = grid.blocked(threshold, closed)
    if closed and _is_cramped(np.count_nonzero(~blocked) * grid.resolution**2, settings):
        # SLAM's first map: it grows only if the robot may creep into what is not known yet.
        return replace(cover_grid(grid, grid.blocked(threshold, False), label, False), cramped=True)
    return cover_grid(grid, blocked, label, closed)


def _is_cramped(free_area: float, settings: Settings) -> bool:
    arm = max(math.hypot(*point) for point in settings["robot.footprint"] or [(0, 0)])
    side = 2 * (arm + settings["robot.radius"] + _ELBOW_ROOM)
    return bool(settings["robot.recovery_speed"] and free_area < side * side)


def _topic_threshold(grid: Grid, topic: str, rolling: bool) -> int:
    """Tell costs from chances of occupancy. In doubt they are chances, which blocks more."""
    is_costmap = "costmap" in topic.lower() or (rolling and grid.values.max() >= LETHAL)
    return LETHAL if is_costmap else OCCUPIED

"""All the obstacles that the parameters describe."""

from __future__ import annotations

from dataclasses import replace

from pwa_safety_filter.maps.cover import cover_grid
from pwa_safety_filter.maps.grid import Grid
from pwa_safety_filter.maps.occupancy import read_map
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.maps.polygons import checked_polygon, convex_hull, convex_pieces, pockets
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.parameters.declarations import OBSTACLE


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
        parts.append(cover_grid(mask, mask.blocked(100, False), "map.keepout_file", closed=False))
    return Pieces.concatenate(parts)


def grid_obstacles(grid: Grid, settings: Settings, label: str, rolling: bool = False) -> Pieces:
    """Return the pieces of a static map, or of a rolling costmap."""
    closed = settings["map.unknown_is_obstacle"] and not rolling
    return cover_grid(grid, grid.blocked(settings["map.lethal_threshold"], closed), label, closed)

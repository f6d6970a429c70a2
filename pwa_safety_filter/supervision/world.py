"""A filter with the map that it was built from. It is never changed, only replaced whole."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pwa_safety_filter.maps.grid import Grid
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.maps.sources import grid_obstacles, load_obstacles
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.disturbance import growth
from pwa_safety_filter.robot.filter import SafetyFilter


class LiveMap(NamedTuple):
    """A grid from `map.topic`, the frame that its origin is in, and when it came."""

    grid: Grid
    frame: str
    received: float


class World(NamedTuple):
    """`static` holds the obstacles from parameters and files."""

    filter: SafetyFilter
    static: Pieces
    live: LiveMap | None = None

    @classmethod
    def load(cls, settings: Settings) -> World:
        """Read the files, and build the filter."""
        static = load_obstacles(settings)
        return cls(SafetyFilter(settings, static), static)

    def with_live(self, live: LiveMap) -> World:
        """Return the world with this grid in place of the last."""
        obstacles = _combined(self.static, live, self.filter.settings)
        return World(self.filter.with_obstacles(obstacles), self.static, live)

    def with_settings(self, settings: Settings, changed: Iterable[str]) -> World:
        """Return the world under new settings. Maps are read again only if one was named."""
        moved = any(name.startswith(("obstacles.", "keep_in.", "map.")) for name in changed)
        static = load_obstacles(settings) if moved else self.static
        obstacles = _combined(static, self.live, settings) if moved else self.filter.obstacles
        return World(SafetyFilter(settings, obstacles), static, self.live)

    def summary(self) -> str:
        """Return the map, the margin and the guarantee, for a log."""
        filter_ = self.filter
        sources = list(dict.fromkeys(filter_.obstacles.labels))
        if filter_.settings["map.topic"] and "map.topic" not in sources:
            sources.append("map.topic")
        named = ", ".join(sources[:4]) + (f" and {len(sources) - 4} more" if sources[4:] else "")
        least, most = f"{filter_.least_margin:.4f} m", f"{filter_.margin:.4f} m"
        margin = most if least == most else f"{least} at a lone wall, {most} in clutter"
        resting = " at rest" * any(map(any, growth(filter_.settings)))
        known = f"Map: {len(filter_.obstacles)} convex pieces from {named}. " * bool(sources)
        if filter_.senses:
            known += f"Sensors: {', '.join(filter_.senses.sources)}. "
        return f"{known}Margin: {margin}{resting}. {filter_.guarantee()}"


def _combined(static: Pieces, live: LiveMap | None, settings: Settings) -> Pieces:
    if live is None:
        return static
    seen = grid_obstacles(live.grid, settings, "map.topic", settings["map.rolling"])
    return Pieces.concatenate([static, seen])

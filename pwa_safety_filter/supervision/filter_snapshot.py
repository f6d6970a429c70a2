"""A filter with the map that it was built from. It is never changed, only replaced whole."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.loader import grid_obstacles, load_obstacles
from pwa_safety_filter.maps.occupancy_grid import Grid
from pwa_safety_filter.model.disturbance import growth
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.safety_filter import SafetyFilter


class LiveMap(NamedTuple):
    """A grid from `map.topic`, the frame that its origin is in, and when it came."""

    grid: Grid
    frame: str
    received: float


class FilterSnapshot(NamedTuple):
    """`static` holds the obstacles from parameters and files."""

    filter: SafetyFilter
    static: ConvexObstacles
    live: LiveMap | None = None

    @classmethod
    def load(cls, config: FilterConfig) -> FilterSnapshot:
        """Read the files, and build the filter."""
        static = load_obstacles(config)
        return cls(SafetyFilter(config, static), static)

    def with_live(self, live: LiveMap) -> FilterSnapshot:
        """Return the snapshot with this grid in place of the last."""
        obstacles = _combined(self.static, live, self.filter.config)
        return FilterSnapshot(self.filter.with_obstacles(obstacles), self.static, live)

    def with_config(self, config: FilterConfig, changed: Iterable[str]) -> FilterSnapshot:
        """Return the snapshot under new settings. Maps are read again only if one was named."""
        moved = any(name.startswith(("obstacles.", "keep_in.", "map.")) for name in changed)
        static = load_obstacles(config) if moved else self.static
        obstacles = _combined(static, self.live, config) if moved else self.filter.obstacles
        return FilterSnapshot(SafetyFilter(config, obstacles), static, self.live)

    def summary(self) -> str:
        """Return the map, the margin and the guarantee, for a log."""
        filter_ = self.filter
        sources = list(dict.fromkeys(filter_.obstacles.labels))
        if filter_.config.map.topic and "map.topic" not in sources:
            sources.append("map.topic")
        named = ", ".join(sources[:4]) + (f" and {len(sources) - 4} more" if sources[4:] else "")
        least, most = f"{filter_.least_margin:.4f} m", f"{filter_.margin:.4f} m"
        margin = most if least == most else f"{least} at a lone wall, {most} in clutter"
        resting = " at rest" * any(map(any, growth(filter_.config)))
        known = f"Map: {len(filter_.obstacles)} convex pieces from {named}. " * bool(sources)
        if filter_.sensors:
            known += f"Sensors: {', '.join(filter_.sensors.sources)}. "
        return f"{known}Margin: {margin}{resting}. {filter_.guarantee()}"


def _combined(
    static: ConvexObstacles, live: LiveMap | None, config: FilterConfig
) -> ConvexObstacles:
    if live is None:
        return static
    seen = grid_obstacles(live.grid, config, "map.topic", config.map.rolling)
    return ConvexObstacles.concatenate([static, seen])

"""The parameters that say where the static obstacles are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters.schema.group import Group, parameter
from pwa_safety_filter.parameters.types import File, Flag, Name, Number, Rows

_POLYGON = Rows("x,y", 3)


@dataclass(frozen=True, kw_only=True)
class ObstacleConfig(Group):
    """One named obstacle, in the obstacles' frame."""

    PREFIX = "obstacles.<name>."

    # fmt: off
    points: Sequence[Vector] | None = parameter(_POLYGON, None,
        "A simple polygon (m), in either winding, convex or not.")
    halfspaces: Sequence[Vector] | None = parameter(Rows("a,b,c", 1), None,
        "The region where a x + b y < c for every row. It may be unbounded.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class KeepInConfig(Group):
    """A fence."""

    PREFIX = "keep_in."

    # fmt: off
    points: Sequence[Vector] | None = parameter(_POLYGON, None,
        "A polygon (m) that the robot must not leave.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class MapConfig(Group):
    """Occupancy grids from files and from a topic."""

    PREFIX = "map."

    # fmt: off
    file: str | None = parameter(File(), None, "A Nav2 map's YAML file.")
    keepout_file: str | None = parameter(File(), None, "A Nav2 keepout mask's YAML file.")
    unknown_is_obstacle: bool = parameter(Flag(), True,
        "Whether a static map's unknown cells, and all beyond its edge, are blocked.")
    lethal_threshold: int | None = parameter(Number(1, 100, whole=True), None,
        "Cells of `map.file` and `map.topic` with at least this value are blocked. If unset, 100 "
        "for a costmap, 65 for other topics and `raw` files, and other files' own.")
    frame: str | None = parameter(Name(), None,
        "The obstacles' frame. If unset, `map` for a saved map where that frame exists, and else "
        "the odometry's.")
    topic: str | None = parameter(Name(), None,
        "An OccupancyGrid topic with more obstacles.", fixed=True)
    rolling: bool = parameter(Flag(), False,
        "`map.topic` is a live costmap: only lethal cells count, and it need not be latched.",
        fixed=True)
    timeout: float = parameter(Number(0, 1e6), 0.0,
        "An older map from `map.topic` gives a stop (s); 0 is never. A costmap outlives its "
        "sensors, so this does not watch them.")
    # fmt: on


OBSTACLE_PARAMETER = re.compile(r"obstacles\.(?P<name>.+)\.(?P<form>points|halfspaces)")

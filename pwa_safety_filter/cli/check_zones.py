"""The part of `check` that is about zones and speed masks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.parameters.precedence import Layer
from pwa_safety_filter.parameters.types import Number, Rows
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.frames.body_pose import BodyPoseLookup
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.supervision.zone_manager import ZoneManager
from pwa_safety_filter.zones.shapes import Circle, Polygon, Shape
from pwa_safety_filter.zones.zone import Zone

_ACTIONS = {
    "stop": "stops",
    "slowdown": "slows to {slowdown_ratio:.0%}",
    "limit": "limits to {linear_limit:g} m/s and {angular_limit:g} rad/s",
    "approach": "keeps a collision {time_before_collision:g} s off",
    "none": "does nothing",
}


def load(config: Config) -> ZoneManager:
    """Build the zones and read the mask, as the node does."""
    return ZoneManager(config, BodyPoseLookup(config, _nowhere, _nowhere), print)


def describe(zone_manager: ZoneManager) -> list[str]:
    """Return a line for each zone, and for the mask."""
    lines = [_line(zone) for zone in zone_manager.zones.values()]
    for name, source in zone_manager.config.monitor.sources.items():
        exclusions = zone_manager.config.monitor.exclusions
        if active := [own for own in source.exclusion_zones or () if exclusions[own].enabled]:
            lines.append(f"The zones do not see the points of {name} in {', '.join(active)}.")
    if zone_manager.mask:
        limits = [limit for limit in zone_manager.mask.limits.values() if limit < math.inf]
        span = f"from {min(limits):.3g} to {max(limits):.3g} m/s" if limits else "nothing"
        lines.append(f"The speed mask limits {span}, in the frame {zone_manager.mask.frame}.")
    return lines


def draw(
    zone_manager: ZoneManager, body: Footprint | None, layers: Sequence[Layer], path: Path
) -> None:
    """Write the picture, unless it would be empty. `layers` are the sections of all nodes."""
    from pwa_safety_filter.visualization.zone_plots import zone_figure

    zones = zone_manager.zones.values()
    footprints = {
        zone.name: shape
        for zone in zones
        if (shape := _costmap_footprint(zone.config.footprint_topic or "", layers))
    }
    has_shapes = footprints or any(zone.fixed_shape or zone.parts for zone in zones)
    if not (has_shapes or body or zone_manager.mask):
        print(
            f"{path} is not written, since every shape comes on a topic; give the file that has "
            "the costmap's footprint too."
        )
        return
    zone_figure(zone_manager, body, footprints).savefig(path, dpi=130, bbox_inches="tight")
    print(f"Wrote {path}")


def _costmap_footprint(topic: str, layers: Sequence[Layer]) -> Shape | None:
    """Return the footprint, without its padding, of the costmap that publishes on a topic."""
    costmap = topic.rpartition("/")[0].rpartition("/")[2]
    own = (layer for layer in layers if costmap and layer.pattern.endswith(f"/{costmap}"))
    values = {name: value for layer in own for name, value in layer.values.items()}
    if rows := Rows("x,y", 3).convert(values.get("footprint")):
        return Polygon(rows)
    radius = Number(0, 1000).convert(values.get("robot_radius"))
    return Circle(radius) if radius else None


def _line(zone: Zone) -> str:
    config = zone.config
    if zone.fixed_shape:
        shape = f"a {config.type} that reaches {zone.fixed_shape.reach:.2f} m"
    else:
        shape = f"the shape on {zone.topic}" if zone.topic else f"one of {', '.join(zone.parts)}"
    heeded = f" from {', '.join(config.sources_names)}" if config.sources_names else ""
    action = _ACTIONS[zone.action].format(**vars(config))
    return (
        f"Zone {zone.name} {action}, for {zone.fewest} points or "
        f"more{heeded} in {shape}{'' if config.enabled else '; it is not enabled'}."
    )


def _nowhere(*lookup: object) -> NoReturn:
    raise StopRequired(StatusWord.NO_TRANSFORM, "there is no robot to place")

"""The part of `check` that is about zones and speed masks."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NoReturn

from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.supervision.zone_manager import ZoneManager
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
    return ZoneManager(config, _nowhere, print)


def describe(zone_manager: ZoneManager) -> list[str]:
    """Return a line for each zone, and for the mask."""
    lines = [_line(zone) for zone in zone_manager.zones.values()]
    if zone_manager.mask:
        limits = [limit for limit in zone_manager.mask.limits.values() if limit < math.inf]
        span = f"from {min(limits):.3g} to {max(limits):.3g} m/s" if limits else "nothing"
        lines.append(f"The speed mask limits {span}, in the frame {zone_manager.mask.frame}.")
    return lines


def draw(zone_manager: ZoneManager, body: Footprint | None, path: Path) -> None:
    """Write the picture."""
    from pwa_safety_filter.visualization.zone_plots import zone_figure

    zone_figure(zone_manager, body).savefig(path, dpi=130, bbox_inches="tight")
    print(f"Wrote {path}")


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


def _nowhere(frame: str, now: float, moment: float) -> NoReturn:
    raise StopRequired(StatusWord.NO_TRANSFORM, "there is no robot to place")

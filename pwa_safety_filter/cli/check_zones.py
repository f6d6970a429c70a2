"""The part of `check` that is about zones and speed masks."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NoReturn

from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.supervision.halt import Halt
from pwa_safety_filter.supervision.zoning import Zoning
from pwa_safety_filter.zones.zone import Zone

_ACTIONS = {
    "stop": "stops",
    "slowdown": "slows to {slowdown_ratio:.0%}",
    "limit": "limits to {linear_limit:g} m/s and {angular_limit:g} rad/s",
    "approach": "keeps a collision {time_before_collision:g} s off",
    "none": "does nothing",
}


def load(settings: Settings) -> Zoning:
    """Build the zones and read the mask, as the node does."""
    return Zoning(settings, _nowhere, print)


def describe(zoning: Zoning) -> list[str]:
    """Return a line for each zone, and for the mask."""
    lines = [_line(zone) for zone in zoning.zones.values()]
    if zoning.mask:
        limits = [limit for limit in zoning.mask.limits.values() if limit < math.inf]
        span = f"from {min(limits):.3g} to {max(limits):.3g} m/s" if limits else "nothing"
        lines.append(f"The speed mask limits {span}, in the frame {zoning.mask.frame}.")
    return lines


def draw(zoning: Zoning, body: Body | None, path: Path) -> None:
    """Write the picture."""
    from pwa_safety_filter.sim.zone_plots import zone_figure

    zone_figure(zoning, body).savefig(path, dpi=130, bbox_inches="tight")
    print(f"Wrote {path}")


def _line(zone: Zone) -> str:
    options = zone.options
    if zone.shape:
        shape = f"a {options['type']} that reaches {zone.shape.reach:.2f} m"
    else:
        shape = f"the shape on {zone.topic}" if zone.topic else f"one of {', '.join(zone.parts)}"
    heeded = f" from {', '.join(options['sources_names'])}" if options["sources_names"] else ""
    return (
        f"Zone {zone.name} {_ACTIONS[zone.action].format(**options)}, for {zone.fewest} points or "
        f"more{heeded} in {shape}{'' if options['enabled'] else '; it is not enabled'}."
    )


def _nowhere(frame: str, now: float, moment: float) -> NoReturn:
    raise Halt("no_transform", "there is no robot to place")

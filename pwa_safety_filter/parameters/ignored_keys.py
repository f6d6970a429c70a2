"""The keys of a collision monitor's section that Nav2 would pass over. They are warnings here."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from typing import Any

from pwa_safety_filter.parameters.declarations import BY_NAME, belongs_to_ros, declaration
from pwa_safety_filter.parameters.nav2_blocks import Names, key_of
from pwa_safety_filter.parameters.schema.collision_monitor import (
    SOURCE_KEYS,
    WITHOUT_EFFECT,
    ExclusionConfig,
    MonitorConfig,
)
from pwa_safety_filter.parameters.schema.zones import VelocityPolygonConfig, ZoneConfig
from pwa_safety_filter.parameters.types import Parameter
from pwa_safety_filter.parameters.zones import GROUPS, unused_blocks

SHARED = ("polygons", "stop_pub_timeout", "base_shift_correction", "enable_stamped_cmd_vel")
"""Nav2's parameters that `safety_filter_node` has too."""

_NAV2S = (*(entry.name for entry in MonitorConfig.parameters()), *SHARED)
_CLOSE = 0.85  # of difflib's ratio: a letter or two in a usual name
_READ_ONLY_IF = {
    "slowdown_ratio": ("action_type", "slowdown"),
    "linear_limit": ("action_type", "limit"),
    "angular_limit": ("action_type", "limit"),
    "time_before_collision": ("action_type", "approach"),
    "simulation_time_step": ("action_type", "approach"),
    "points": ("type", "polygon"),
    "radius": ("type", "circle"),
    "velocity_polygons": ("type", "velocity_polygon"),
}
"""The keys of a zone that Nav2 reads only if another key has some value."""


def ignored_keys(given: Mapping[str, Any]) -> dict[str, str]:
    """Return the flat parameters to leave out, each with its warning. Some need none."""
    blocks = _blocks(given)
    spare = unused_blocks(given, tuple(blocks))
    ignored = {}
    for name, value in given.items():
        block, _, key = name.rpartition(".")
        if key in WITHOUT_EFFECT:
            harmless, remedy = WITHOUT_EFFECT[key]
            ignored[name] = f"{name} is {value!r}, which has no effect here; {remedy}" * (
                value not in harmless
            )
        elif block in blocks:
            if note := _note_in_block(given, block, key, blocks[block]):
                ignored[name] = note
        elif name.split(".")[0] in spare:
            ignored[name] = (
                f"{name.split('.')[0]} is defined, but no list names it, so it is not used"
            )
        elif name.split(".")[0] in blocks:
            ignored[name] = f"{block or name} is defined, but no list names it, so it is not used"
        elif not (name in _NAV2S or belongs_to_ros(name) or _is_the_filters(name)):
            ignored[name] = _unknown(name, "", [*_NAV2S, *BY_NAME])
    return ignored


def names_in(given: Mapping[str, Any], name: str) -> tuple[str, ...]:
    """Return the names in a list of blocks; none if it is malformed, which is refused elsewhere."""
    return tuple(own for own in Names().convert(given.get(name)) or () if own not in GROUPS)


def _blocks(given: Mapping[str, Any]) -> dict[str, Mapping[str, Parameter]]:
    """Return the keys of each block that a list names."""

    def keys(entries: Collection[Parameter]) -> dict[str, Parameter]:
        return {key_of(entry.name): entry for entry in entries}

    blocks: dict[str, Mapping[str, Parameter]] = {}
    for source in names_in(given, "observation_sources"):
        blocks[source] = SOURCE_KEYS
        for name in names_in(given, f"{source}.exclusion_zones"):
            blocks[name] = keys(ExclusionConfig.parameters())
    for zone in names_in(given, "polygons"):
        blocks[zone] = keys(ZoneConfig.parameters())
        for part in names_in(given, f"{zone}.velocity_polygons"):
            blocks[f"{zone}.{part}"] = keys(VelocityPolygonConfig.parameters())
    return blocks


def _note_in_block(
    given: Mapping[str, Any], block: str, key: str, known: Mapping[str, Parameter]
) -> str:
    name = f"{block}.{key}"
    if key not in known:
        return _unknown(name, f"{block}.", known)
    if key in _READ_ONLY_IF and known[key].kind.convert(given[name]) is None:
        other, needed = _READ_ONLY_IF[key]
        found = other in known and known[other].kind.convert(given.get(f"{block}.{other}"))
        if found and found != needed:
            return f"{name} is not {known[key].kind.rule}, but a {found} zone does not read it"
    return ""


def _is_the_filters(name: str) -> bool:
    """Tell whether a name is one of the filter's own, or a misspelling of one."""
    if declaration(name) or ("." in name and name.split(".")[0] in GROUPS):
        return True
    words = name.split(".")
    own = (known.replace("<name>", words[min(1, len(words) - 1)]) for known in BY_NAME)
    alike = [known for known in (*_NAV2S, *own) if known.count(".") == name.count(".")]
    close = difflib.get_close_matches(name.lower(), alike, 1, _CLOSE)
    return bool(close) and close[0] not in _NAV2S


def _unknown(name: str, prefix: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name.removeprefix(prefix).lower(), known, 1, _CLOSE - 0.05)
    hint = f"; did you mean {prefix}{close[0]}?" if close else ""
    return f"{name} is not a parameter, and is ignored as in Nav2{hint}"

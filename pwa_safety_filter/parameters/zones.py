"""From the zones that a user wrote to complete, checked settings."""

from __future__ import annotations

import os
from collections.abc import Mapping
from importlib import metadata
from typing import Any

from pwa_safety_filter.errors import ConfigurationError, require
from pwa_safety_filter.parameters.declarations import BY_NAME
from pwa_safety_filter.parameters.nav2_blocks import (
    key_of,
    options_of,
    read_value,
    take_block,
)
from pwa_safety_filter.parameters.problems import Problems
from pwa_safety_filter.parameters.schema.sensors import sensors_in
from pwa_safety_filter.parameters.schema.zones import VelocityPolygonConfig, ZoneConfig, zone_in
from pwa_safety_filter.parameters.types import Parameter

MOST_STEPS = 10_000
MASKS = ("speed_mask.file", "speed_mask.topic")


GROUPS = frozenset(name.split(".")[0] for name in BY_NAME if "." in name)
"""The first words of this package's dotted parameters, which no zone or source can be named."""

_BY_KEY = {
    key_of(entry.name): entry
    for entry in (*VelocityPolygonConfig.parameters(), *ZoneConfig.parameters())
}
_BY_RCLPY = {"3": "humble", "7": "jazzy", "9": "kilted"}


def zone_declaration(name: str) -> Parameter | None:
    """Return the declaration for a name that is under a zone's."""
    return _BY_KEY.get(key_of(name))


def installed_distribution() -> str:
    """Return the release of Nav2 that goes with the installed ROS; Jazzy's, if there is none."""
    if name := os.environ.get("ROS_DISTRO"):
        return name if name in _BY_RCLPY.values() else "jazzy" if name == "iron" else "later"
    try:
        return _BY_RCLPY.get(metadata.version("rclpy").split(".")[0], "later")
    except metadata.PackageNotFoundError:
        return "jazzy"


def listed(given: Mapping[str, Any], name: str, entry: Parameter) -> tuple[str, ...]:
    """Return the names in a list of blocks."""
    names: tuple[str, ...] = read_value(name, given.get(name), entry) or ()
    for taken in GROUPS.intersection(names):
        raise ConfigurationError(f"{name} has {taken}, which names other parameters; rename it")
    return names


def unused_blocks(given: Mapping[str, Any], used: tuple[str, ...]) -> list[str]:
    """Return the zones and sources that are defined but not listed, as in Nav2's own examples."""
    blocks = [name.removesuffix(".type") for name in given if name.endswith(".type")]
    return [block for block in blocks if "." not in block and block not in (*used, *GROUPS)]


def take_zones(given: dict[str, Any], problems: Problems) -> dict[str, Any]:
    """Remove the zones' blocks from flat parameters, and return those that are listed and right."""
    names = listed(given, "polygons", BY_NAME["polygons"])
    if not names:
        return {}
    entry = BY_NAME["nav2_distribution"]
    settings = {entry.name: installed_distribution()}
    with problems.about(entry.name):
        named = read_value(entry.name, given.pop(entry.name, None), entry)
        settings[entry.name] = named or settings[entry.name]
    for name in names:
        with problems.about(f"{name}."):
            settings.update(take_block(given, name, ZoneConfig.parameters()))
            _settle_shape(settings, name)
        for part in settings.get(f"{name}.velocity_polygons") or ():
            with problems.about(f"{name}."):
                keys = VelocityPolygonConfig.parameters()
                settings.update(take_block(given, f"{name}.{part}", keys))
    spare = tuple(f"{block}." for block in unused_blocks(given, names))
    for name in list(given):
        unlisted_part = name.split(".")[0] in names and zone_declaration(name)
        if name.startswith(spare) or unlisted_part:
            del given[name]
    return settings


def check_zones(settings: Mapping[str, Any], problems: Problems) -> None:
    """Check the zones and the speed mask against the other settings."""
    sensors = [name for name, sensor in sensors_in(settings).items() if sensor.gives_points]
    for name in settings["polygons"] or ():
        if not problems.concern(f"{name}.", "sensors."):
            _check_zone(zone_in(settings, name), sensors, problems)
    masks = [name for name in MASKS if settings[name]]
    if masks[1:]:
        problems.add(masks[1], "speed_mask.file and speed_mask.topic are both set; keep one")
    top = settings["speed_mask.max_speed"] or (settings["robot.max_velocity"] or (0,))[0]
    is_known = top or problems.concern("speed_mask.", "robot.max_velocity")
    if masks and settings["speed_mask.type"] == "percent" and not is_known:
        problems.add(
            "speed_mask.max_speed",
            "speed_mask.type is percent, but nothing says of what; set speed_mask.max_speed",
        )


def _check_zone(zone: ZoneConfig, sensors: list[str], problems: Problems) -> None:
    name, heeded = zone.name, zone.sources_names or ()
    with problems.about(f"{name}."):
        if not sensors:
            raise ConfigurationError(
                f"the zone {name} needs a scan, a cloud or a range to look at; set "
                "sensors.<name>.type, or the collision monitor's observation_sources"
            )
        known = f"among {', '.join(sensors)}"
        require(f"{name}.sources_names", list(heeded), set(heeded) <= set(sensors), known)
    with problems.about(f"{name}."):
        step, least = zone.simulation_time_step, zone.time_before_collision / MOST_STEPS
        fine = step >= least or zone.action_type != "approach"
        require(f"{name}.simulation_time_step", step, fine, f"at least {least:g}")


def _settle_shape(settings: dict[str, Any], name: str) -> None:
    """Keep the one key that Nav2 would take the shape from, and unset the others."""
    options = options_of(settings, name)
    ways = {
        "polygon": ["points", "polygon_sub_topic"],
        "circle": ["radius", "polygon_sub_topic"],
        "velocity_polygon": ["velocity_polygons"],
    }[options["type"]]
    if (options["type"], options["action_type"]) == ("polygon", "approach"):
        ways = ["points"] * (settings["nav2_distribution"] != "humble") + ["footprint_topic"]
    chosen = next((way for way in ways if options[way] is not None), None)
    if chosen is None:
        wanted = " or ".join(f"{name}.{way}" for way in ways)
        raise ConfigurationError(f"the {options['type']} {name} has no shape; set {wanted}")
    for way in ("points", "radius", "velocity_polygons", "polygon_sub_topic", "footprint_topic"):
        if way != chosen:
            settings[f"{name}.{way}"] = None

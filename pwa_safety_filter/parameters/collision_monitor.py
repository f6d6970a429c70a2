"""From the collision monitor's section of a Nav2 file to this package's settings."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from math import inf
from types import MappingProxyType
from typing import Any

from pwa_safety_filter.errors import ConfigurationError, require
from pwa_safety_filter.parameters.config import Config, config_of
from pwa_safety_filter.parameters.declarations import BY_NAME, belongs_to_ros, declaration
from pwa_safety_filter.parameters.nav2_blocks import key_of, read_value, take_block
from pwa_safety_filter.parameters.precedence import MONITOR_NAME
from pwa_safety_filter.parameters.schema.collision_monitor import (
    UNSUPPORTED,
    UNSUPPORTED_IN_SOURCE,
    UNSUPPORTED_SOURCES,
    MonitorConfig,
    SourceConfig,
)
from pwa_safety_filter.parameters.schema.sensors import PerceptionConfig
from pwa_safety_filter.parameters.types import Parameter
from pwa_safety_filter.parameters.validation import Settings, flatten, is_unset, validate
from pwa_safety_filter.parameters.zones import (
    GROUPS,
    installed_distribution,
    listed,
    unused_blocks,
    zone_declaration,
)

_OWN = {entry.name: entry for entry in MonitorConfig.parameters()}
_SOURCE_KEYS = {key_of(entry.name): entry for entry in SourceConfig.parameters()}
_RENAMED = {"base_frame_id": "base_frame", "enabled": "zones_enabled"}
_OF_FILTER = {*GROUPS, "model_check"} - {"sensors", "perception", "speed_mask"}


def monitor_settings(parameters: Mapping[str, Any]) -> Settings:
    """Check a section. The result has Nav2's names, beside this package's for the same things.

    `robot.max_velocity` is None in it if there is no filter.
    """
    given = flatten(parameters)
    _refuse_unsupported(given, "", UNSUPPORTED)
    entry = BY_NAME["nav2_distribution"]
    release = read_value(entry.name, given.get(entry.name), entry) or installed_distribution()
    if release == "humble":
        given.setdefault("cmd_vel_in_topic", "cmd_vel_raw")
    sources = listed(given, "observation_sources", _OWN["observation_sources"])
    zones = listed(given, "polygons", BY_NAME["polygons"])
    for name in set(sources) & set(zones):
        raise ConfigurationError(f"{name} is both a zone and a source; rename one")
    own = {name: read_value(name, given.pop(name, None), entry) for name, entry in _OWN.items()}
    for name in sources:
        own.update(_take_source(given, name))
    spare = tuple(f"{block}." for block in unused_blocks(given, zones))
    given = {name: value for name, value in given.items() if not name.startswith(spare)}
    _refuse_misspelt(given)
    filtering = any(
        name.split(".")[0] in _OF_FILTER and not is_unset(value) for name, value in given.items()
    )
    if not (filtering or zones):
        raise ConfigurationError(
            "polygons is not set, so nothing would be checked; list the zones in the section "
            f"{MONITOR_NAME} of the parameter file"
        )
    native = {
        "nav2_distribution": release,
        "stop_pub_timeout": 1.0,
        "enable_stamped_cmd_vel": release in ("kilted", "later"),
        **{f"sensors.{name}.type": own[f"{name}.type"] for name in sources},
        **given,
    }
    for theirs, ours in _RENAMED.items():
        if ours in given and given[ours] != own[theirs]:
            raise ConfigurationError(
                f"{ours} is {given[ours]!r}, but {theirs} is {own[theirs]!r}; keep {theirs} alone"
            )
        native[ours] = own[theirs]
    settings = dict(validate(native, filtering))
    for name in sources:
        for key, value in _as_sensor(
            SourceConfig.read(own, f"{name}."), MonitorConfig.read(own), settings, filtering
        ).items():
            if f"sensors.{name}.{key}" not in given:
                settings[f"sensors.{name}.{key}"] = value
    return MappingProxyType({**settings, **own})


def monitor_config(parameters: Mapping[str, Any]) -> Config:
    """Check a section, and return it as typed groups."""
    return config_of(monitor_settings(parameters))


def monitor_declaration(name: str, config: Config) -> Parameter | None:
    """Return the declaration that covers any name in `monitor_settings`."""
    if name.split(".")[0] in (config.monitor.observation_sources or ()):
        return _SOURCE_KEYS.get(key_of(name))
    return _OWN.get(name) or declaration(name) or zone_declaration(name)


def public(parameters: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Return the settings to show as the node's parameters: Nav2's, and those that were given."""
    shared = ("polygons", "stop_pub_timeout", "base_shift_correction", "enable_stamped_cmd_vel")
    return {
        name: value
        for name, value in settings.items()
        if value is not None and (name in parameters or name in shared or not declaration(name))
    }


def unused(parameters: Mapping[str, Any], settings: Settings) -> list[str]:
    """Say what was given and has no effect."""
    sources = settings.get("observation_sources") or ()
    zones = settings["polygons"] or ()
    spare = unused_blocks(parameters, (*sources, *zones))
    for name in parameters:  # a velocity polygon's shapes
        if name.split(".")[0] in zones and name.endswith(".points") and name not in settings:
            spare.append(name.removesuffix(".points"))
    notes = [f"{name} is defined, but no list names it, so it is not used" for name in spare]
    for name in sources:
        keys = [key for key in ("min_height", "max_height") if f"{name}.{key}" in parameters]
        if keys and settings[f"{name}.type"] != "pointcloud":
            notes.append(f"{name} is no cloud, so its {' and '.join(keys)} do nothing, as in Nav2")
    if any(name.startswith("qos_overrides.") for name in parameters):
        notes.append("qos_overrides is not supported; inputs match any reliability without it")
    return notes


def _take_source(given: dict[str, Any], name: str) -> dict[str, Any]:
    kind = given.get(f"{name}.type")
    if isinstance(kind, str) and kind in UNSUPPORTED_SOURCES:
        raise ConfigurationError(
            f"{name}.type is {kind}, which is not supported; use scan, pointcloud or range, or "
            "give the filter map.topic or obstacles.<name>.points"
        )
    _refuse_unsupported(given, f"{name}.", UNSUPPORTED_IN_SOURCE)
    source = take_block(given, name, SourceConfig.parameters())
    low, high = source[f"{name}.min_height"], source[f"{name}.max_height"]
    fine = low < high or source[f"{name}.type"] != "pointcloud"
    require(f"{name}.min_height", low, fine, f"below max_height, {high:g}")
    return source


def _as_sensor(
    source: SourceConfig, monitor: MonitorConfig, settings: Settings, filtering: bool
) -> dict[str, Any]:
    """Return a source's values under the keys of `sensors.<name>`."""
    sensor: dict[str, Any] = {
        "topic": source.topic,
        "enabled": source.enabled,
        "min_range": source.min_range,
        "obstacles_angle": source.obstacles_angle,
    }
    timeout = monitor.source_timeout if source.source_timeout is None else source.source_timeout
    if timeout or not filtering:
        sensor["timeout"] = timeout or inf
    if source.type == "pointcloud":
        lift = PerceptionConfig.read(settings).base_height
        sensor["min_height"], sensor["max_height"] = (
            source.min_height + lift,
            source.max_height + lift,
        )
    return sensor


def _refuse_unsupported(given: dict[str, Any], prefix: str, table: Mapping[str, Any]) -> None:
    for key, (harmless, remedy) in table.items():
        value = given.pop(prefix + key, None)
        if value is not None and value not in harmless:
            raise ConfigurationError(
                f"{prefix}{key} is {value!r}, which is not supported; {remedy}"
            )


def _refuse_misspelt(given: Mapping[str, Any]) -> None:
    for name in given:
        known = declaration(name) or belongs_to_ros(name) or "." in name
        close = [] if known else difflib.get_close_matches(name, [*_OWN, *BY_NAME], 1)
        if not known:
            hint = f"did you mean {close[0]}?" if close else "remove it"
            raise ConfigurationError(f"{name} is not a parameter of {MONITOR_NAME}; {hint}")

"""From the collision monitor's section of a Nav2 file to this package's settings."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from types import MappingProxyType
from typing import Any

from pwa_safety_filter.errors import ConfigurationError, require
from pwa_safety_filter.parameters.config import Config, config_of
from pwa_safety_filter.parameters.declarations import BY_NAME, declaration
from pwa_safety_filter.parameters.ignored_keys import SHARED, ignored_keys, names_in
from pwa_safety_filter.parameters.nav2_blocks import key_of, read_value, take_block
from pwa_safety_filter.parameters.precedence import MONITOR_NAME
from pwa_safety_filter.parameters.problems import Problems
from pwa_safety_filter.parameters.schema.collision_monitor import (
    SENSOR_KEYS,
    SOURCE_KEYS,
    ExclusionConfig,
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
    zone_declaration,
)

_OWN = {entry.name: entry for entry in MonitorConfig.parameters()}
_EXCLUSION_KEYS = {key_of(entry.name): entry for entry in ExclusionConfig.parameters()}
_RENAMED = {"base_frame_id": "base_frame", "enabled": "zones_enabled"}
_OF_FILTER = {*GROUPS, "model_check"} - {"sensors", "perception", "speed_mask", "bypass"}


def monitor_settings(parameters: Mapping[str, Any]) -> Settings:
    """Check a section. The result has Nav2's names, beside this package's for the same things.

    `robot.max_velocity` is None in it if there is no filter. The error names all that is wrong.
    """
    given, problems = flatten(parameters), Problems()
    for name in ignored_keys(given):
        del given[name]
    filtering = any(
        name.split(".")[0] in _OF_FILTER and declaration(name) and not is_unset(value)
        for name, value in given.items()
    )
    _check_lists(given, filtering)
    entry = BY_NAME["nav2_distribution"]
    release = entry.kind.convert(given.get(entry.name)) or installed_distribution()
    if release == "humble":
        given.setdefault("cmd_vel_in_topic", "cmd_vel_raw")
    if not filtering:
        given.pop("base_frame", None)
    own = _take_own(given, problems)
    sources = own["observation_sources"] or ()
    native = {
        "nav2_distribution": release,
        "stop_pub_timeout": 1.0,
        "enable_stamped_cmd_vel": release in ("kilted", "later"),
        **{f"sensors.{name}.type": own.get(f"{name}.type", "scan") for name in sources},
        **given,
    }
    for theirs, ours in _RENAMED.items():
        if ours in given and given[ours] != own[theirs]:
            problems.add(
                ours,
                f"{ours} is {given[ours]!r}, but {theirs} is {own[theirs]!r}; keep {theirs} alone",
            )
        native[ours] = own[theirs]
    with problems.about(""):
        settings = dict(validate(native, filtering))
    problems.raise_any()
    for name in sources:
        for key, value in _as_sensor(own, name, settings, filtering).items():
            if f"sensors.{name}.{key}" not in given:
                settings[f"sensors.{name}.{key}"] = value
        # These come seldom and stand in the world, so the robot's motion since then must count.
        settings["base_shift_correction"] |= own[f"{name}.type"] in ("polygon", "costmap")
    return MappingProxyType({**settings, **own})


def monitor_config(parameters: Mapping[str, Any]) -> Config:
    """Check a section, and return it as typed groups."""
    return config_of(monitor_settings(parameters))


def monitor_declaration(name: str, config: Config) -> Parameter | None:
    """Return the declaration that covers any name in `monitor_settings`."""
    block = name.split(".")[0]
    if block in config.monitor.sources:
        return SOURCE_KEYS.get(key_of(name))
    if block in config.monitor.exclusions:
        return _EXCLUSION_KEYS.get(key_of(name))
    return _OWN.get(name) or declaration(name) or zone_declaration(name)


def public(parameters: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Return the settings to show as the node's parameters: Nav2's, and those that were given."""
    return {
        name: value
        for name, value in settings.items()
        if value is not None and (name in parameters or name in SHARED or not declaration(name))
    }


def _check_lists(given: Mapping[str, Any], filtering: bool) -> None:
    """Check the lists of blocks. Until they are right, no key can be told from a stray one."""
    problems = Problems()
    for entry in (_OWN["observation_sources"], BY_NAME["polygons"]):
        with problems.about(entry.name):
            listed(given, entry.name, entry)
    zones, sources = names_in(given, "polygons"), names_in(given, "observation_sources")
    for name in set(sources) & set(zones):
        problems.add(name, f"{name} is both a zone and a source; rename one")
    for key in (f"{source}.exclusion_zones" for source in sources):
        with problems.about(key):
            for name in {*zones, *sources} & {*listed(given, key, SOURCE_KEYS[key_of(key)])}:
                problems.add(key, f"{key} has {name}, which is a zone or a source; rename one")
    if not (filtering or zones or problems.concern("polygons")):
        problems.add(
            "polygons",
            "polygons is not set, so nothing would be checked; list the zones in the section "
            f"{MONITOR_NAME} of the parameter file",
        )
    problems.raise_any()


def _take_own(given: dict[str, Any], problems: Problems) -> dict[str, Any]:
    """Remove what only the monitor has from flat parameters, and return it, checked."""
    own = {name: entry.default for name, entry in _OWN.items()}
    for name, entry in _OWN.items():
        with problems.about(name):
            own[name] = read_value(name, given.pop(name, None), entry)
    sources = own["observation_sources"] or ()
    lists = [names_in(given, f"{source}.exclusion_zones") for source in sources]
    for name in dict.fromkeys(name for names in lists for name in names):
        with problems.about(name):
            own.update(_take_exclusion(given, name))
    for name in sources:
        with problems.about(name):
            own.update(_take_source(given, name))
    return own


def _take_source(given: dict[str, Any], name: str) -> dict[str, Any]:
    source = take_block(given, name, SOURCE_KEYS.values())
    low, high = source[f"{name}.min_height"], source[f"{name}.max_height"]
    fine = low < high or source[f"{name}.type"] != "pointcloud"
    require(f"{name}.min_height", low, fine, f"below max_height, {high:g}")
    return source


def _take_exclusion(given: dict[str, Any], name: str) -> dict[str, Any]:
    values = take_block(given, name, ExclusionConfig.parameters())
    kind = values[f"{name}.type"]
    key = f"{name}.radius" if kind == "circle" else f"{name}.points"
    if not values[key]:
        raise ConfigurationError(f"the exclusion zone {name} is a {kind} with no shape; set {key}")
    return values


def _as_sensor(own: Settings, name: str, settings: Settings, filtering: bool) -> dict[str, Any]:
    """Return a source's values under the keys of `sensors.<name>`."""
    source = SourceConfig.read(own, f"{name}.")
    sensor = {key: own[f"{name}.{key}"] for key in ("topic", "enabled", *SENSOR_KEYS)}
    timeout = own["source_timeout"] if source.source_timeout is None else source.source_timeout
    if timeout or not filtering:
        sensor["timeout"] = timeout or inf
    if source.type == "pointcloud":
        lift = 0.0 if sensor["use_global_height"] else PerceptionConfig.read(settings).base_height
        sensor["min_height"], sensor["max_height"] = (
            source.min_height + lift,
            source.max_height + lift,
        )
    return sensor

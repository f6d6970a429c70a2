"""Warnings about a valid configuration: what has no effect, and what differs from Nav2."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from pwa_safety_filter.parameters.config import Config, FilterConfig
from pwa_safety_filter.parameters.ignored_keys import ignored_keys
from pwa_safety_filter.parameters.validation import flatten
from pwa_safety_filter.parameters.zones import unused_blocks

_NAV2S_MASK = {"speed_mask.base": 0, "speed_mask.multiplier": 1}


def advice(parameters: Mapping[str, Any], config: Config) -> list[str]:
    """Return a sentence for each, from the parameters that were given and what came of them."""
    given = flatten(parameters)
    notes = [*_unused(given, config), *_sources(given, config), *_zones(config)]
    if config.speed_mask.file or config.speed_mask.topic:
        notes += [
            f"{name} is not set, so it is {config.settings[name]:g}, while Nav2's default is "
            f"{theirs}; set it as in the section of Nav2's filter info server"
            for name, theirs in _NAV2S_MASK.items()
            if name not in given
        ]
    if any(name.startswith("qos_overrides.") for name in given):
        notes.append("qos_overrides is not supported; inputs match any reliability without it")
    return list(dict.fromkeys(filter(None, notes)))


def _unused(given: Mapping[str, Any], config: Config) -> Iterator[str]:
    if "base_frame_id" in config.settings:  # only a collision monitor's have it
        yield from ignored_keys(given).values()
        if "base_frame" in given and given["base_frame"] != config.monitor.base_frame_id:
            yield "base_frame is ignored, as in Nav2; did you mean base_frame_id?"
        return
    spare = unused_blocks(given, tuple(config.zones))
    for name in given:  # a velocity polygon's shapes
        is_shape = name.split(".")[0] in config.zones and name.endswith(".points")
        if is_shape and name not in config.settings:
            spare.append(name.removesuffix(".points"))
    yield from (f"{name} is defined, but no list names it, so it is not used" for name in spare)


def _sources(given: Mapping[str, Any], config: Config) -> Iterator[str]:
    for name, source in config.monitor.sources.items():
        keys = [key for key in ("min_height", "max_height") if f"{name}.{key}" in given]
        if keys and source.type != "pointcloud":
            yield f"{name} is not a cloud, so its {' and '.join(keys)} do nothing, as in Nav2"
        if source.exclusion_zones and isinstance(config, FilterConfig):
            yield (
                f"{name}.exclusion_zones hide points from the zones, but not from the filter; "
                "cover parts of the robot with perception.mask too"
            )
    for name, exclusion in config.monitor.exclusions.items():
        if f"{name}.enabled" not in given and not exclusion.enabled:
            yield f"the exclusion zone {name} is off by default, as in Nav2; set {name}.enabled"
    if given.get("base_shift_correction") is False and config.zoning.base_shift_correction:
        yield "base_shift_correction stays on, since a polygon or costmap source needs it"


def _zones(config: Config) -> Iterator[str]:
    for name, zone in config.zones.items():
        if (
            zone.action_type == "approach"
            and zone.simulation_time_step > zone.time_before_collision
        ):
            yield (
                f"{name}.simulation_time_step is over time_before_collision, so the zone stops the "
                "robot and never slows it, as in Nav2; shorten the step"
            )
        for part, shape in zone.shapes.items():
            if shape.linear_min > shape.linear_max or shape.theta_min > shape.theta_max:
                yield f"{name}.{part} has a minimum over its maximum, so it is not used; swap them"

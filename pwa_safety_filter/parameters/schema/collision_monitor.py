"""The parameters that only `collision_monitor` has. Nav2 named all but two of its topics."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters.nav2_blocks import Names, key_of
from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.schema.sensors import SensorConfig
from pwa_safety_filter.parameters.types import Flag, Name, Number, Rows

_SECONDS, _HEIGHT = Number(0, 1e9), Number(-math.inf, math.inf)


@dataclass(frozen=True, kw_only=True)
class MonitorConfig(Group):
    """The node's topics, frames and lifecycle."""

    sources: Mapping[str, SourceConfig]
    exclusions: Mapping[str, ExclusionConfig]
    # fmt: off
    cmd_vel_in_topic: str = parameter(Name(), "cmd_vel_smoothed",
        "The input. On Humble the default is `cmd_vel_raw`.", fixed=True)
    cmd_vel_out_topic: str = parameter(Name(), "cmd_vel", "The output.", fixed=True)
    docking_topic: str | None = parameter(Name(), None,
        "A second input, whose commands ignore obstacles within `bypass.max_speed` and "
        "`bypass.timeout`.", fixed=True)
    state_topic: str | None = parameter(Name(), None, "For CollisionMonitorState.", fixed=True)
    odom_topic: str = parameter(Name(), "odom",
        "Odometry, for the filter. Zones alone use it only where tf2 has none.", fixed=True)
    base_frame_id: str = parameter(Name(), "base_footprint", "The body frame.", fixed=True)
    odom_frame_id: str = parameter(Name(), "odom", "The odometry's frame in tf2.", fixed=True)
    transform_tolerance: float = parameter(_SECONDS, 0.1,
        "With zones alone, an older transform between those two gives a stop (s).")
    source_timeout: float = parameter(_SECONDS, 2.0,
        "An older reading gives a stop (s). 0 is never, but the filter then takes the default of "
        "`sensors.<name>.timeout`.")
    enabled: bool = parameter(Flag(), True, "False switches all zones off, as `~/toggle` does.")
    observation_sources: tuple[str, ...] | None = parameter(Names(), None,
        "The sensors in use.", fixed=True)
    bond_heartbeat_period: float = parameter(Number(0, 1000), 0.1,
        "Seconds between the bond's beats; 0 is no bond.", fixed=True)
    autostart_node: bool = parameter(Flag(), False,
        "Configure and activate with no lifecycle manager.", fixed=True)
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class SourceConfig(Group):
    """One of `observation_sources`. It becomes a `SensorConfig`."""

    PREFIX = "<source>."

    # fmt: off
    type: Literal["scan", "pointcloud", "range", "polygon", "costmap"] = choice("scan",
        "LaserScan, PointCloud2, Range, PolygonInstanceStamped or Nav2's Costmap.", fixed=True)
    topic: str = parameter(Name(), "scan", "Its topic.", fixed=True)
    enabled: bool = parameter(Flag(), True, "Whether the zones and the filter heed it.")
    source_timeout: float | None = parameter(_SECONDS, None, "`source_timeout` if unset.")
    min_height: float = parameter(_HEIGHT, 0.05,
        "A cloud's lower points do not count (m, body frame).")
    max_height: float = parameter(_HEIGHT, 0.5, "Nor do its higher ones.")
    exclusion_zones: tuple[str, ...] | None = parameter(Names(), None,
        "The zones do not see its points inside these.", fixed=True)
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class ExclusionConfig(Group):
    """One of a source's `exclusion_zones`."""

    PREFIX = "<exclusion>."

    # fmt: off
    type: Literal["polygon", "circle"] = choice("polygon", "The kind of shape.", fixed=True)
    enabled: bool = parameter(Flag(), False, "Whether it hides points.")
    points: Sequence[Vector] | None = parameter(Rows("x,y", 3), None, "A polygon in its frame (m).")
    radius: float | None = parameter(Number(0, 1000), None,
        "A circle about its frame's origin (m).")
    frame_id: str | None = parameter(Name(), None, "Its frame; `base_frame_id` if unset.")
    frame_hold_timeout: float = parameter(_SECONDS, 0.0,
        "With a transform older than this and `transform_tolerance`, it hides nothing (s).")
    min_height: float | None = parameter(_HEIGHT, None,
        "It hides no lower points (m, body frame).")
    max_height: float | None = parameter(_HEIGHT, None, "Nor does it hide higher ones.")
    visualize: bool = parameter(Flag(), False,
        "Publish it as a PolygonStamped on `~/<exclusion>`.", fixed=True)
    # fmt: on


SENSOR_KEYS = (
    "min_range",
    "obstacles_angle",
    "use_global_height",
    "sampling_distance",
    "cost_threshold",
    "treat_unknown_as_obstacle",
)
"""The keys of a source that are declared as a sensor's, and mean the same."""

SOURCE_KEYS = {
    key_of(entry.name): replace(entry, name=SourceConfig.PREFIX + key_of(entry.name))
    for entry in (
        *SourceConfig.parameters(),
        *(entry for entry in SensorConfig.parameters() if key_of(entry.name) in SENSOR_KEYS),
    )
}

WITHOUT_EFFECT: dict[str, tuple[list[Any], str]] = {
    "use_realtime_priority": ([False], "start the node with chrt"),
    "introspection_mode": (["disabled"], "remove it"),
    "service_introspection_mode": (["disabled"], "remove it"),
    "allow_parameter_qos_overrides": ([False, True], "remove it"),
    "/bond_disable_heartbeat_timeout": ([False, True], "remove it"),
    "transport_type": (["raw"], "the cloud is read uncompressed, so publish it that way too"),
}
"""What Nav2 has and this node lacks: the values that ask for nothing, and the remedy."""


def monitor_in(values: Mapping[str, Any]) -> MonitorConfig:
    """Return the group of checked values by dotted name, with its sources and exclusion zones."""
    names = values.get("observation_sources") or ()
    sources = {name: SourceConfig.read(values, f"{name}.") for name in names}
    exclusions = {
        name: ExclusionConfig.read(values, f"{name}.")
        for source in sources.values()
        for name in source.exclusion_zones or ()
    }
    return MonitorConfig.read(values, sources=sources, exclusions=exclusions)

"""The parameters that only `collision_monitor` has. Nav2 named all but `odom_topic`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from pwa_safety_filter.parameters.nav2_blocks import Names
from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.types import Flag, Name, Number

_SECONDS, _HEIGHT = Number(0, 1e9), Number(-1e9, 1e9)


@dataclass(frozen=True, kw_only=True)
class MonitorConfig(Group):
    """The node's topics, frames and lifecycle."""

    # fmt: off
    cmd_vel_in_topic: str = parameter(Name(), "cmd_vel_smoothed",
        "The input. On Humble the default is `cmd_vel_raw`.", fixed=True)
    cmd_vel_out_topic: str = parameter(Name(), "cmd_vel", "The output.", fixed=True)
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
    type: Literal["scan", "pointcloud", "range"] = choice("scan",
        "LaserScan, PointCloud2 or Range.", fixed=True)
    topic: str = parameter(Name(), "scan", "Its topic.", fixed=True)
    enabled: bool = parameter(Flag(), True, "Whether the zones and the filter heed it.")
    source_timeout: float | None = parameter(_SECONDS, None, "`source_timeout` if unset.")
    min_height: float = parameter(_HEIGHT, 0.05,
        "A cloud's lower points do not count (m, body frame).")
    max_height: float = parameter(_HEIGHT, 0.5, "Nor do its higher ones.")
    min_range: float = parameter(Number(0, 1000), 0.0, "Nor do those nearer to the sensor (m).")
    obstacles_angle: float = parameter(Number(1e-3, 7), math.pi / 180,
        "A range is an arc of points this far apart (rad).")
    # fmt: on


UNSUPPORTED = {
    "use_realtime_priority": ([False], "start the node with chrt"),
    "introspection_mode": (["disabled"], "remove it"),
    "service_introspection_mode": (["disabled"], "remove it"),
    "allow_parameter_qos_overrides": ([False, True], "remove it"),
    "/bond_disable_heartbeat_timeout": ([False, True], "remove it"),
}
"""What Nav2 has and this node lacks: the values that ask for nothing, and the remedy."""

UNSUPPORTED_IN_SOURCE = {
    "use_global_height": ([False], "give the heights in the body frame"),
    "transport_type": (["raw"], "republish the cloud uncompressed"),
    "exclusion_zones": ([[]], "crop the readings before they come here"),
}

UNSUPPORTED_SOURCES = ("polygon", "costmap")

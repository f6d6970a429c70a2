"""The parameters that only `collision_monitor` has. Nav2 named all but `odom_topic`."""

import math

from pwa_safety_filter.parameters.blocks import Names
from pwa_safety_filter.parameters.kinds import Choice, Flag, Name, Number, Parameter

_SECONDS, _HEIGHT = Number(0, 1e9), Number(-1e9, 1e9)

# fmt: off
MONITOR = (
    Parameter("cmd_vel_in_topic", Name(), "cmd_vel_smoothed",
              "The input. On Humble the default is `cmd_vel_raw`.", fixed=True),
    Parameter("cmd_vel_out_topic", Name(), "cmd_vel", "The output.", fixed=True),
    Parameter("state_topic", Name(), None, "For CollisionMonitorState.", fixed=True),
    Parameter("odom_topic", Name(), "odom",
              "Odometry, for the filter. Zones alone use it only where tf2 has none.", fixed=True),
    Parameter("base_frame_id", Name(), "base_footprint", "The body frame.", fixed=True),
    Parameter("odom_frame_id", Name(), "odom", "The odometry's frame in tf2.", fixed=True),
    Parameter("transform_tolerance", _SECONDS, 0.1,
              "With zones alone, an older transform between those two gives a stop (s)."),
    Parameter("source_timeout", _SECONDS, 2.0,
              "An older reading gives a stop (s). 0 is never, but the filter then takes the "
              "default of `sensors.<name>.timeout`."),
    Parameter("enabled", Flag(), True, "False switches all zones off, as `~/toggle` does."),
    Parameter("observation_sources", Names(), None, "The sensors in use.", fixed=True),
    Parameter("bond_heartbeat_period", Number(0, 1000), 0.1,
              "Seconds between the bond's beats; 0 is no bond.", fixed=True),
    Parameter("autostart_node", Flag(), False,
              "Configure and activate with no lifecycle manager.", fixed=True),
)

SOURCE = (
    Parameter("<source>.type", Choice("scan", "pointcloud", "range"), "scan",
              "LaserScan, PointCloud2 or Range.", fixed=True),
    Parameter("<source>.topic", Name(), "scan", "Its topic.", fixed=True),
    Parameter("<source>.enabled", Flag(), True, "Whether the zones and the filter heed it."),
    Parameter("<source>.source_timeout", _SECONDS, None, "`source_timeout` if unset."),
    Parameter("<source>.min_height", _HEIGHT, 0.05,
              "A cloud's lower points do not count (m, body frame)."),
    Parameter("<source>.max_height", _HEIGHT, 0.5, "Nor do its higher ones."),
    Parameter("<source>.min_range", Number(0, 1000), 0.0, "Nor do those nearer to the sensor (m)."),
    Parameter("<source>.obstacles_angle", Number(1e-3, 7), math.pi / 180,
              "A range is an arc of points this far apart (rad)."),
)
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

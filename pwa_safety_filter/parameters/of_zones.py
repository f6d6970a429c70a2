"""The parameters of zones, which are those of Nav2's collision monitor, and of speed masks."""

import math

from pwa_safety_filter.parameters.blocks import Names
from pwa_safety_filter.parameters.kinds import Choice, File, Flag, Name, Number, Parameter, Rows

_COUNT, _TIMES = Number(0, 1e7, whole=True), Number(1, 1e6, whole=True)
_ANY, _SPEED = Number(-1e9, 1e9), Number(0, 1e9)

# fmt: off
ZONING = (
    Parameter("polygons", Names(), None,
              "The zones in use. One that is defined but not listed does nothing.", fixed=True),
    Parameter("zones_enabled", Flag(), True, "False switches all zones off."),
    Parameter("base_shift_correction", Flag(), True,
              "Zones allow for the robot's motion since a reading was taken.", fixed=True),
    Parameter("collision_points_marker_3d", Flag(), False,
              "Draw the zones' points at their height."),
    Parameter("nav2_distribution", Choice("humble", "jazzy", "kilted", "later"), None,
              "Whose rules to follow where Nav2's releases differ. If unset, those of the ROS "
              "that is installed.", fixed=True),
    Parameter("speed_mask.file", File(), None, "A Nav2 speed mask's YAML file."),
    Parameter("speed_mask.topic", Name(), None, "The same from a mask server.", fixed=True),
    Parameter("speed_mask.frame", Name(), None, "The file's frame; else `map.frame`, or `map`."),
    Parameter("speed_mask.type", Choice("percent", "absolute"), "percent",
              "Limits are in percent of `speed_mask.max_speed`, or in m/s: Nav2's types 1 and 2."),
    Parameter("speed_mask.base", _ANY, 100.0,
              "A cell's limit is this plus its value times `speed_mask.multiplier`."),
    Parameter("speed_mask.multiplier", _ANY, -1.0, "See `speed_mask.base`."),
    Parameter("speed_mask.max_speed", Number(0.001, 1000), None,
              "100 percent (m/s); the vx of `robot.max_velocity` if unset."),
)

ZONE = (
    Parameter("<zone>.type", Choice("polygon", "circle", "velocity_polygon"), None,
              "The kind of shape.", required=True, fixed=True),
    Parameter("<zone>.action_type", Choice("stop", "slowdown", "limit", "approach", "none"), None,
              "What it does to a command.", required=True, fixed=True),
    Parameter("<zone>.enabled", Flag(), True, "Whether it acts."),
    Parameter("<zone>.points", Rows("x,y", 3), None, "A polygon (m, body frame)."),
    Parameter("<zone>.radius", Number(0, 1000), None, "A circle about the body's origin (m)."),
    Parameter("<zone>.polygon_sub_topic", Name(), None,
              "The shape, if none is given: a PolygonStamped, or a Float32 radius.", fixed=True),
    Parameter("<zone>.footprint_topic", Name(), "local_costmap/published_footprint",
              "The same for a polygon with the action `approach`.", fixed=True),
    Parameter("<zone>.polygon_subscribe_transient_local", Flag(), False,
              "`polygon_sub_topic` is latched.", fixed=True),
    Parameter("<zone>.min_points", _COUNT, 4, "It fires with this many points inside."),
    Parameter("<zone>.max_points", _COUNT, None,
              "Humble's form: it fires with more than this many. It overrides `min_points`."),
    Parameter("<zone>.trigger_consecutive_points", _TIMES, 1,
              "The number of commands in a row for which that must hold."),
    Parameter("<zone>.release_consecutive_points", _TIMES, 1, "The same before it lets go."),
    Parameter("<zone>.sources_names", Names(), None, "The sensors that it heeds; all if unset."),
    Parameter("<zone>.slowdown_ratio", Number(0, 1), 0.5, "The share that `slowdown` leaves."),
    Parameter("<zone>.linear_limit", _SPEED, 0.5, "For `limit` (m/s)."),
    Parameter("<zone>.angular_limit", _SPEED, 0.5, "For `limit` (rad/s)."),
    Parameter("<zone>.time_before_collision", Number(0.001, 100), 2.0,
              "`approach` keeps a collision this far off (s)."),
    Parameter("<zone>.simulation_time_step", Number(1e-4, 100), 0.1, "Its step (s)."),
    Parameter("<zone>.velocity_polygons", Names(), None,
              "A velocity polygon's shapes. The first to cover the command is used.", fixed=True),
    Parameter("<zone>.holonomic", Flag(), False, "They go by speed and direction, not by vx."),
    Parameter("<zone>.visualize", Flag(), False, "Publish it as a PolygonStamped.", fixed=True),
    Parameter("<zone>.polygon_pub_topic", Name(), None, "The zone's name if unset.", fixed=True),
)

PART = (
    Parameter("<zone>.<shape>.points", Rows("x,y", 3), None, "A polygon (m, body frame).",
              required=True),
    Parameter("<zone>.<shape>.linear_min", _ANY, None, "It is for this vx or speed (m/s) and up.",
              required=True),
    Parameter("<zone>.<shape>.linear_max", _ANY, None, "Up to this one.", required=True),
    Parameter("<zone>.<shape>.theta_min", _ANY, None, "It is for this wz (rad/s) and up.",
              required=True),
    Parameter("<zone>.<shape>.theta_max", _ANY, None, "Up to this one.", required=True),
    Parameter("<zone>.<shape>.direction_start_angle", _ANY, -math.pi,
              "If `holonomic`, it is for this direction of travel (rad) and anticlockwise."),
    Parameter("<zone>.<shape>.direction_end_angle", _ANY, math.pi, "Up to this one."),
)
# fmt: on

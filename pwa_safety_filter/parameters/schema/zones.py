"""The parameters of zones, which are those of Nav2's collision monitor, and of speed masks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters.nav2_blocks import Names
from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.types import File, Flag, Name, Number, Rows

_COUNT, _TIMES = Number(0, 9e18, whole=True), Number(1, 1e6, whole=True)
_ANY, _SPEED = Number(-1e9, 1e9), Number(0, 1e9)


@dataclass(frozen=True, kw_only=True)
class ZoningConfig(Group):
    """What all zones share."""

    # fmt: off
    polygons: tuple[str, ...] | None = parameter(Names(), None,
        "The zones in use. One that is defined but not listed does nothing.", fixed=True)
    zones_enabled: bool = parameter(Flag(), True, "False switches all zones off.")
    base_shift_correction: bool = parameter(Flag(), True,
        "Zones allow for the robot's motion since a reading was taken.", fixed=True)
    collision_points_marker_3d: bool = parameter(Flag(), False,
        "Draw the zones' points at their height.")
    nav2_distribution: Literal["humble", "jazzy", "kilted", "later"] | None = choice(None,
        "Whose rules to follow where Nav2's releases differ. If unset, those of the ROS that is "
        "installed.", fixed=True)
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class SpeedMaskConfig(Group):
    """Speed limits by place."""

    PREFIX = "speed_mask."

    # fmt: off
    file: str | None = parameter(File(), None, "A Nav2 speed mask's YAML file.")
    topic: str | None = parameter(Name(), None, "The same from a mask server.", fixed=True)
    frame: str | None = parameter(Name(), None, "The file's frame; else `map.frame`, or `map`.")
    type: Literal["percent", "absolute"] = choice("percent",
        "Limits are in percent of `speed_mask.max_speed`, or in m/s: Nav2's types 1 and 2.")
    base: float = parameter(_ANY, 100.0,
        "A cell's limit is this plus its value times `speed_mask.multiplier`.")
    multiplier: float = parameter(_ANY, -1.0, "See `speed_mask.base`.")
    max_speed: float | None = parameter(Number(0.001, 1000), None,
        "100 percent (m/s); the vx of `robot.max_velocity` if unset.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class VelocityPolygonConfig(Group):
    """One shape of a velocity polygon, and the commands that it is for."""

    PREFIX = "<zone>.<shape>."

    # fmt: off
    points: Sequence[Vector] = parameter(Rows("x,y", 3), None,
        "A polygon (m, body frame).", required=True)
    linear_min: float = parameter(_ANY, None,
        "It is for this vx or speed (m/s) and up.", required=True)
    linear_max: float = parameter(_ANY, None, "Up to this one.", required=True)
    theta_min: float = parameter(_ANY, None, "It is for this wz (rad/s) and up.", required=True)
    theta_max: float = parameter(_ANY, None, "Up to this one.", required=True)
    direction_start_angle: float = parameter(_ANY, -math.pi,
        "If `holonomic`, it is for this direction of travel (rad) and anticlockwise.")
    direction_end_angle: float = parameter(_ANY, math.pi, "Up to this one.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class ZoneConfig(Group):
    """One zone."""

    PREFIX = "<zone>."

    name: str
    shapes: Mapping[str, VelocityPolygonConfig]
    # fmt: off
    type: Literal["polygon", "circle", "velocity_polygon"] = choice(None,
        "The kind of shape.", required=True, fixed=True)
    action_type: Literal["stop", "slowdown", "limit", "approach", "none"] = choice(None,
        "What it does to a command.", required=True, fixed=True)
    enabled: bool = parameter(Flag(), True, "Whether it acts.")
    points: Sequence[Vector] | None = parameter(Rows("x,y", 3), None, "A polygon (m, body frame).")
    radius: float | None = parameter(Number(0, 1000), None, "A circle about the body's origin (m).")
    polygon_sub_topic: str | None = parameter(Name(), None,
        "The shape, if none is given: a PolygonStamped, or a Float32 radius.", fixed=True)
    footprint_topic: str = parameter(Name(), "local_costmap/published_footprint",
        "The same for a polygon with the action `approach`.", fixed=True)
    polygon_subscribe_transient_local: bool = parameter(Flag(), False,
        "`polygon_sub_topic` is latched.", fixed=True)
    min_points: int = parameter(_COUNT, 4, "It fires with this many points inside.")
    max_points: int | None = parameter(_COUNT, None,
        "Humble's form: it fires with more than this many. It overrides `min_points`.")
    trigger_consecutive_points: int = parameter(_TIMES, 1,
        "The number of commands in a row for which that must hold.")
    release_consecutive_points: int = parameter(_TIMES, 1, "The same before it lets go.")
    sources_names: tuple[str, ...] | None = parameter(Names(), None,
        "The sensors that it heeds; all if unset.")
    slowdown_ratio: float = parameter(Number(0, 1), 0.5, "The share that `slowdown` leaves.")
    linear_limit: float = parameter(_SPEED, 0.5, "For `limit` (m/s).")
    angular_limit: float = parameter(_SPEED, 0.5, "For `limit` (rad/s).")
    time_before_collision: float = parameter(Number(0.001, 100), 2.0,
        "`approach` keeps a collision this far off (s).")
    simulation_time_step: float = parameter(Number(1e-4, 100), 0.1, "Its step (s).")
    velocity_polygons: tuple[str, ...] | None = parameter(Names(), None,
        "A velocity polygon's shapes. The first to cover the command is used.", fixed=True)
    holonomic: bool = parameter(Flag(), False, "They go by speed and direction, not by vx.")
    visualize: bool = parameter(Flag(), False, "Publish it as a PolygonStamped.", fixed=True)
    polygon_pub_topic: str | None = parameter(Name(), None, "The zone's name if unset.", fixed=True)
    # fmt: on


def zone_in(values: Mapping[str, Any], name: str) -> ZoneConfig:
    """Return one zone of checked values by dotted name."""
    shapes = {
        shape: VelocityPolygonConfig.read(values, f"{name}.{shape}.")
        for shape in values[f"{name}.velocity_polygons"] or ()
    }
    return ZoneConfig.read(values, f"{name}.", name=name, shapes=shapes)

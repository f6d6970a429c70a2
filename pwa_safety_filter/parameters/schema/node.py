"""The parameters that only the nodes use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.types import Flag, Mount, Name, Number


@dataclass(frozen=True, kw_only=True)
class NodeConfig(Group):
    """Timeouts, frames and message types."""

    # fmt: off
    odom_timeout: float = parameter(Number(0.001, 30), 0.3, "Older odometry gives a stop (s).")
    cmd_vel_timeout: float = parameter(Number(0.001, 3600), 0.5,
        "An older command gives a stop (s).")
    stop_pub_timeout: float | None = parameter(Number(0, 1e9), None,
        "Go silent after this long of zeros, so that a mux can hand over (s). Never, if unset.")
    odom_twist: Literal["ignore", "body", "world"] = choice("ignore",
        "The frame of the odometry's twist. With `ignore`, poses are differenced.")
    odom_stamps: Literal["header", "arrival"] = choice("header",
        "What dates the odometry. `arrival` accepts a driver with a clock of its own.")
    base_frame: str | None = parameter(Name(), None,
        "The body frame, in which commands and `robot.footprint` are given. The odometry's child "
        "frame if unset.")
    odom_child_pose: Vector | None = parameter(Mount(), None,
        "The odometry's child frame in the body frame. If unset, it is from tf2 with "
        "`base_frame`, and zero without.")
    enable_stamped_cmd_vel: bool = parameter(Flag(), False,
        "Use TwistStamped in place of Twist.", fixed=True)
    stamped_output: bool = parameter(Flag(), None,
        "The same for the output alone; as the input if unset.", fixed=True)
    stop_yaw_rate: float = parameter(Number(0, 0.01), 0.0,
        "The yaw rate sent in a stop (rad/s), for a driver that drops an all-zero Twist.")
    blocked_time: float = parameter(Number(0.001, 3600), 1.0,
        "Report `blocked` after being held back for this long (s).")
    transform_timeout: float = parameter(Number(0.001, 3600), 1.0,
        "An older transform to `map.frame` or `base_frame` gives a stop (s).")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class BypassConfig(Group):
    """Docking, with the obstacles ignored."""

    PREFIX = "bypass."

    # fmt: off
    max_speed: float = parameter(Number(0, 1), 0.1,
        "No part of the body is sent faster during a bypass (m/s). 0 forbids a bypass.")
    timeout: float = parameter(Number(0.001, 600), 30.0,
        "A bypass ends this long after it began (s).")
    # fmt: on

"""Between ROS messages and plain values."""

from __future__ import annotations

import array
import importlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import ConfigurationError, InputError
from pwa_safety_filter.maps.occupancy_grid import Grid, check_size
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.frames.conversions import planar

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches reliable and best-effort publishers alike, and never holds a backlog."""


@contextmanager
def naming(parameter: str, topic: str) -> Iterator[None]:
    """Blame a parameter if a topic cannot be opened."""
    try:
        yield
    except Exception as error:
        raise ConfigurationError(
            f"{parameter} is {topic!r}, which cannot be used: {error}; correct it"
        ) from None


def command_types(config: Config) -> tuple[Any, Any]:
    """Return the message types of the filter's input and output."""
    types = (Twist, TwistStamped)
    return types[config.node.enable_stamped_cmd_vel], types[config.node.stamped_output]


def command_message(kind: Any, command: Vector, node: Node, frame: str = "base_link") -> Any:
    """Return a Twist, or a TwistStamped of the node's present time."""
    return fill_command(kind(), command, node, frame)


def fill_command(message: Any, command: Vector, node: Node, frame: str) -> Any:
    """The same, in a message that is given."""
    twist = message
    if isinstance(message, TwistStamped):
        message.header.stamp, message.header.frame_id = node.get_clock().now().to_msg(), frame
        twist = message.twist
    twist.linear.x, twist.linear.y, twist.angular.z = map(float, command)
    return message


def status_text(decision: Decision) -> str:
    """Return a tick's status word, and its reason if it has one."""
    return f"{decision.status}: {decision.reason}" if decision.reason else decision.status.value


def status_message(name: str, decision: Decision, more: dict[str, str]) -> DiagnosticStatus:
    """Return a tick's status, with `more` values."""
    result, status = decision.result, decision.status
    values = {"guarantee": str(decision.guarantee).lower()}
    if decision.assumption:
        values["assumption"] = decision.assumption
    if result:
        values["clearance"] = f"{result.clearance:.4f}"
        values["iterations"] = str(result.iterations)
        values["optimal"] = str(result.optimal).lower()
        values["step_time_ms"] = f"{decision.step_seconds * 1e3:.3f}"
        values["exceeded"] = str(result.exceeded).lower()
    if decision.scale and decision.scale.action:
        _, values["zone"], values["action"] = decision.scale
    values.update(more)
    return DiagnosticStatus(
        level=bytes([status.level]),
        name=name,
        message=status_text(decision),
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )


def grid_of(message: OccupancyGrid) -> Grid:
    """Return a checked grid."""
    info, name = message.info, "the map"
    check_size(info.width, info.height, name)
    values = np.asarray(message.data, dtype=np.int8)
    if values.size != info.width * info.height or values.min() < -1:
        raise InputError(
            f"{name} has {values.size} values, but needs {info.width} x {info.height}, none below "
            "-1; check its publisher"
        )
    origin = planar(info.origin.position, info.origin.orientation, f"{name}'s origin")
    return Grid(name, values.reshape(info.height, info.width), info.resolution, origin)


def grid_message(grid: Grid, frame: str, stamp: Any) -> OccupancyGrid:
    """Return a grid whose values are int8."""
    message = OccupancyGrid(data=array.array("b", grid.values.tobytes()))
    message.header.frame_id, message.header.stamp = frame, stamp
    info, (x, y, yaw) = message.info, map(float, grid.origin)
    (info.height, info.width), info.resolution = grid.values.shape, float(grid.resolution)
    info.origin.position.x, info.origin.position.y = x, y
    info.origin.orientation.z, info.origin.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def message_class(name: str) -> Any:
    """Return the class of package/Name or package/msg/Name, or raise ImportError."""
    package, *_, own = name.split("/")
    if not hasattr(module := importlib.import_module(f"{package}.msg"), own):
        raise ImportError(f"{package} has no message {own}")
    return getattr(module, own)

"""Declares the parameters to ROS, with their ranges and descriptions."""

from __future__ import annotations

from collections.abc import Callable

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor

from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.parameters.declarations import BY_NAME
from pwa_safety_filter.parameters.types import Number, Parameter
from pwa_safety_filter.parameters.validation import is_unset
from pwa_safety_filter.ros.process import ConfiguredNode


def declare(
    node: ConfiguredNode,
    settings: Settings,
    find: Callable[[str], Parameter | None],
    lock: bool = True,
) -> None:
    """Declare each setting with its checked value. Typing is dynamic, so that 1 serves as 1.0.

    A node that can be configured again must not `lock` the fixed ones.
    """
    for name, value in settings.items():
        entry = find(name) or BY_NAME[name]
        kind = entry.kind
        descriptor = ParameterDescriptor(
            description=entry.description,
            additional_constraints=f"Must be {kind.rule}.",
            read_only=lock and entry.fixed,
            dynamic_typing=True,
        )
        if isinstance(kind, Number) and kind.whole:
            descriptor.integer_range = [
                IntegerRange(from_value=int(kind.low), to_value=int(kind.high))
            ]
        elif isinstance(kind, Number):
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=float(kind.low), to_value=float(kind.high))
            ]
        if lock and is_unset(node.given.get(name)):
            value = entry.default  # one derived from others would go stale when they change
        if isinstance(value, tuple):
            rows = value if isinstance(value[0], tuple) else [value]
            value = [number for row in rows for number in row]
        if node.has_parameter(name):
            node.undeclare_parameter(name)
        node.declare_parameter(name, value, descriptor, ignore_override=True)

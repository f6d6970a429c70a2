"""Starting and ending a node's process."""

from __future__ import annotations

import logging
import re
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from pwa_safety_filter.errors import SafetyFilterError
from pwa_safety_filter.parameters.precedence import Layer, resolve
from pwa_safety_filter.ros.arguments import split_arguments
from pwa_safety_filter.ros.runtime.executor import LeanExecutor

CHORES_EVERY = 0.5

# rcl raises RuntimeError both for bad arguments and when DDS fails, which a restart may mend.
_BAD_ARGUMENTS = re.compile("ROSArgsError|Couldn't parse|failed to parse", re.IGNORECASE)


class ConfiguredNode(Node):
    """A node that takes whatever parameters it was started with, in `given`."""

    layers: Sequence[Layer] = ()
    """The process's parameter files and `-p`, which `run_node` keeps from rcl."""

    def __init__(self, name: str):
        super().__init__(
            name,
            allow_undeclared_parameters=True,
            automatically_declare_parameters_from_overrides=True,
        )
        found = self.get_parameters_by_prefix("")
        self.given: dict[str, Any] = {name: entry.value for name, entry in found.items()}
        self.given.update(resolve(self.layers, self.get_fully_qualified_name()))
        simulated = self.given.get("use_sim_time")
        if isinstance(simulated, bool):  # rclpy has read it too, but in its own order
            self.set_parameters([Parameter("use_sim_time", value=simulated)])
        # On real time, so that the process also wakes for a signal while /clock stands still.
        self.create_timer(CHORES_EVERY, self.chores, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def chores(self) -> None:
        """Do what is due every CHORES_EVERY seconds of real time."""

    def seconds(self) -> float:
        """Return the time on the node's clock."""
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def finish(self) -> None:
        """Do what must be done while messages can still be sent."""


class _ToRos(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        rclpy.logging.get_logger("pwa_safety_filter").warning(record.getMessage())


def run_node(build: Callable[[], ConfiguredNode]) -> int:
    """Spin until SIGINT, SIGTERM or SIGHUP.

    A start-up error is one line. The exit code is then 2 for a bad configuration, and else 1.
    """
    sys.setswitchinterval(2e-4)  # so that building a map on another thread barely delays a tick
    signals: list[int] = []
    # rclpy's own handlers shut the context down at once, and nothing can be published after that.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    logging.getLogger("pwa_safety_filter").addHandler(_ToRos())
    try:
        with tempfile.TemporaryDirectory() as scratch:
            arguments, ConfiguredNode.layers = split_arguments(sys.argv, Path(scratch))
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        node = build()
    except (SafetyFilterError, RuntimeError) as error:
        print(f"error: {' '.join(str(error).split())}", file=sys.stderr)
        kind_and_text = f"{type(error).__name__} {error}"
        return (
            2 if isinstance(error, SafetyFilterError) or _BAD_ARGUMENTS.search(kind_and_text) else 1
        )
    executor = LeanExecutor(node)
    try:
        while not signals:
            executor.spin_once()
    finally:
        node.finish()
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
    return 0

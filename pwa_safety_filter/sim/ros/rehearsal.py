"""Runs some of this package's nodes on loopback, and listens to them."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import rclpy

from pwa_safety_filter.sim.ros.isolation import isolate, node_process

LONGEST = 50.0
"""Seconds of real time."""


def rehearse(
    shared: Sequence[str],
    nodes: Mapping[str, Sequence[str]],
    listeners: Sequence[tuple[Any, str, Callable[[Any], None]]],
    is_over: Callable[[], bool],
) -> None:
    """Run until it is over, a node ends, or LONGEST has passed.

    `nodes` gives each module its own ROS arguments, after the `shared` ones. A listener is a
    message type, a topic and a callback.
    """
    isolate()
    with ExitStack() as stack:
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        recorder = rclpy.create_node("recorder")
        for kind, topic, callback in listeners:
            recorder.create_subscription(kind, topic, callback, 200)
        processes = [
            stack.enter_context(node_process(f"pwa_safety_filter.{name}", *shared, *own))
            for name, own in nodes.items()
        ]
        deadline = time.monotonic() + LONGEST
        while time.monotonic() < deadline and all(p.poll() is None for p in processes):
            rclpy.spin_once(recorder, timeout_sec=0.1)
            if is_over():
                break

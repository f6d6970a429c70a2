"""Runs one node's subscriptions and timers at a fraction of the cost of rclpy's executor.

That one builds a wait set, a task and two coroutines for each message, and wakes itself twice. It
still serves what is seldom: services, QoS events and guard conditions. `python -m
benchmarks.node.cost` shows what it costs a node that does nothing else.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node

from pwa_safety_filter.ros.runtime.inbox import Inbox

_EVENTS_EVERY = 2.0  # s


class LeanExecutor:
    """All callbacks run on the caller's thread, one at a time, and take only their message."""

    def __init__(self, node: Node):
        self._node, self._usual = node, SingleThreadedExecutor()
        self._usual.add_node(node)
        self._wait_set: Any = None
        self._room = 0, 0, 0
        self._events_due = 0.0

    def spin_once(self) -> None:
        """Wait until something is ready, and run it. The node must have a timer on real time."""
        node = self._node
        subscriptions = [
            it
            for it in node.subscriptions
            if not isinstance(it.callback_group, Inbox) or it.callback_group.wakes()
        ]
        timers = list(node.timers)
        wait_set = self._wait(subscriptions, timers, list(node.services))
        ready = wait_set.get_ready_entities("subscription")
        for subscription in subscriptions if ready else ():
            if subscription.handle.pointer in ready:
                _deliver(subscription)
        for timer in timers if wait_set.get_ready_entities("timer") else ():
            if timer.handle.is_timer_ready():
                timer.handle.call_timer()
                timer.callback()
        # This comes last, since a service may destroy any of the entities above.
        if wait_set.get_ready_entities("service") or time.monotonic() >= self._events_due:
            self._events_due = time.monotonic() + _EVENTS_EVERY
            self._usual.spin_once(timeout_sec=0)

    def shutdown(self) -> None:
        """Let go of the node."""
        self._wait_set = None
        self._usual.shutdown()

    def _wait(self, subscriptions: list[Any], timers: list[Any], services: list[Any]) -> Any:
        room = len(subscriptions), len(timers), len(services)
        if self._wait_set is None or any(map(int.__gt__, room, self._room)):
            context, self._room = self._node.context.handle, room
            with context:
                self._wait_set = _rclpy.WaitSet(room[0], 0, room[1], 0, room[2], 0, context)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(-1)
        return wait_set


def _deliver(subscription: Any) -> None:
    if isinstance(subscription.callback_group, Inbox):
        subscription.callback_group.drain()
    elif found := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        subscription.callback(found[0])

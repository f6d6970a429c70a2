"""The heartbeat by which Nav2's lifecycle manager knows that an active node lives."""

from __future__ import annotations

import uuid

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

_TIMEOUT = 4.0  # seconds; only for information, as each side keeps its own


class Bond:
    """This node's side. It beats on the node's own thread, so a node that hangs falls silent.

    It does not listen: Nav2's nodes do nothing either when the manager goes. Building one raises
    ImportError where the package `bond` is missing.
    """

    def __init__(self, node: Node, period: float):
        from bond.msg import Status

        self._node = node
        self._status = Status(
            id=node.get_name(), heartbeat_timeout=_TIMEOUT, heartbeat_period=period
        )
        # Made before activation, so that the manager has found it when the first beat is due.
        self._publisher = node.create_publisher(Status, "bond", 10)
        node.create_timer(period, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def form(self) -> None:
        """Begin a new bond."""
        self._status.instance_id, self._status.active = str(uuid.uuid4()), True
        self._publish()

    def end(self) -> None:
        """Break it, if there is one."""
        if self._status.active:
            self._status.active = False
            self._publish()

    def _beat(self) -> None:
        if self._status.active:
            self._publish()

    def _publish(self) -> None:
        self._status.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(self._status)

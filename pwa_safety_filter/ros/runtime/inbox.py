"""A subscription that does not wake its node. Its messages wait in DDS until they are needed.

A wake-up costs several times as much as taking one more message, so fast topics are read in
batches: `python -m benchmarks.node.cost` measures the gain.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.utilities import get_rmw_implementation_identifier

DEPTH = 400
"""So many messages can wait. Fast DDS keeps no more by default."""

Batch = list[tuple[float, Any]]
"""Messages, the oldest first, each with the seconds for which it has waited."""


class Inbox(CallbackGroup):
    """Gives `take` what has come, on each `drain`. While `wakes`, the executor drains it at once.

    It is its subscription's callback group, and so keeps rclpy's executor away from that.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        reliability: ReliabilityPolicy,
        take: Callable[[Batch], None],
        wakes: Callable[[], bool] = lambda: False,
    ):
        super().__init__()
        self._take, self.wakes = take, wakes
        self.knows_arrivals = "fastrtps" in get_rmw_implementation_identifier()
        """Whether the middleware dates a message as it arrives. If not, no wait is counted."""
        qos = QoSProfile(depth=DEPTH, reliability=reliability)
        self.subscription = node.create_subscription(
            kind, topic, lambda data: take([(0.0, data)]), qos, callback_group=self, raw=True
        )

    def drain(self) -> None:
        """Hand over the serialised messages that have come, if there are any."""
        handle, kind = self.subscription.handle, self.subscription.msg_type
        taken: list[tuple[bytes, Any]] = []
        with handle:
            while len(taken) < DEPTH and (found := handle.take_message(kind, True)):
                taken.append(found)
        if taken:
            now = time.time_ns()
            self._take([(self._waited(info, now), data) for data, info in taken])

    def _waited(self, info: Any, now: int) -> float:
        received = self.knows_arrivals and info["received_timestamp"]
        return max(now - received, 0) * 1e-9 if received else 0.0

    def can_execute(self, entity: object) -> bool:
        return entity is not self.subscription

    def beginning_execution(self, entity: object) -> bool:
        return self.can_execute(entity)

    def ending_execution(self, entity: object) -> None:
        """Nothing is held during a callback."""

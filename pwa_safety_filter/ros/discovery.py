"""A subscription to a topic that may have one of several types."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.ros.conversions import NEWEST, message_class
from pwa_safety_filter.ros.runtime.graph import publishers_on

_LOOK_EVERY = 0.2  # s
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class AnyOf:
    """Waits for a publisher of one of the `types`, and then subscribes to its type.

    With `latched`, it also asks for the last message of a publisher that keeps one.
    """

    def __init__(
        self,
        node: Node,
        parameter: str,
        topic: str,
        types: Collection[str],
        callback: Callable[[Any], None],
        latched: bool = False,
    ):
        self._node, self._types, self._callback, self._latched = node, types, callback, latched
        try:
            self.topic_name: str = node.resolve_topic_name(topic)
            publishers_on(node, self.topic_name)
        except Exception as error:
            raise ConfigurationError(
                f"{parameter} is {topic!r}, which cannot be used: {error}; correct it"
            ) from None
        self._topic = topic
        self._timer = node.create_timer(_LOOK_EVERY, self._look)

    def _look(self) -> None:
        node = self._node
        for publisher in publishers_on(node, self.topic_name):
            package, *_, name = publisher.topic_type.split("/")
            if name not in self._types:
                self._warn(f"{name}, but must carry {' or '.join(self._types)}; name another topic")
                continue
            try:
                kind = message_class(publisher.topic_type)
            except ImportError:
                self._warn(f"{publisher.topic_type}, which is not installed; install {package}")
                continue
            node.create_subscription(kind, self._topic, self._callback, NEWEST)
            keeps = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            if self._latched and keeps:
                node.create_subscription(kind, self._topic, self._callback, _LATCHED)
            self._timer.cancel()
            return

    def _warn(self, text: str) -> None:
        self._node.get_logger().warning(
            f"{self.topic_name} carries {text}", throttle_duration_sec=5
        )

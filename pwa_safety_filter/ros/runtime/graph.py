"""Who is on a topic, by its full name.

rclpy's own look-ups apply the node's remappings to the name that they are given. With
`a:=b b:=c`, a question about the topic that `a` became is answered for `c`.
"""

from __future__ import annotations

from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node, TopicEndpointInfo


def publishers_on(node: Node, topic: str) -> list[Any]:
    """Return a TopicEndpointInfo for each publisher."""
    return _endpoints(node, topic, _rclpy.rclpy_get_publishers_info_by_topic)


def subscriptions_on(node: Node, topic: str) -> list[Any]:
    """Return a TopicEndpointInfo for each subscription."""
    return _endpoints(node, topic, _rclpy.rclpy_get_subscriptions_info_by_topic)


def _endpoints(node: Node, topic: str, ask: Any) -> list[Any]:
    with node.handle:
        return [TopicEndpointInfo(**fields) for fields in ask(node.handle, topic, False)]

"""What a node sees on the topics that it listens to, for when it has to wait."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from pwa_safety_filter.ros.runtime.graph import publishers_on, subscriptions_on

_MOST_NAMED = 4
_OPTIONAL = ("/tf", "/tf_static")  # a missing transform tells of itself


def survey(node: Node, skipped: tuple[Any, ...] = ()) -> str:
    """Return a sentence for each input: who publishes it, or what is wrong and what is there."""
    inputs = {
        it.topic_name: it
        for it in node.subscriptions
        if it not in skipped and not it.topic_name.endswith(_OPTIONAL)
    }
    text = " ".join(f"{topic} {_finding(node, it)}." for topic, it in inputs.items())
    if set(node.get_node_names_and_namespaces()) <= {(node.get_name(), node.get_namespace())}:
        text += " No other node is in sight yet; check ROS_DOMAIN_ID and RMW_IMPLEMENTATION."
    return text


def mismatched_commands(node: Node, input_: Any, output: Any) -> Iterator[tuple[str, str]]:
    """Yield each topic on which a peer uses the other of Twist and TwistStamped, with a remedy."""
    for peers, own, parameter in (
        (publishers_on, input_, "enable_stamped_cmd_vel"),
        (subscriptions_on, output, "stamped_output"),
    ):
        topic = own.topic_name
        for other in {peer.topic_type.rsplit("/")[-1] for peer in peers(node, topic)}:
            if other != own.msg_type.__name__ and other in ("Twist", "TwistStamped"):
                value = str(other == "TwistStamped").lower()
                yield topic, f"Another node uses {other} on {topic}; set {parameter} to {value}"


def other_publishers(node: Node, output: Any) -> str:
    """Return the full names of the others that publish on the node's output, if any do."""
    names = [
        "a node with no name"
        if peer.node_name.startswith(("_NODE_NAME_UNKNOWN", "_CREATED_BY_BARE_DDS"))
        else f"{peer.node_namespace.rstrip('/')}/{peer.node_name}"
        for peer in publishers_on(node, output.topic_name)
    ]
    if (own := node.get_fully_qualified_name()) in names:
        names.remove(own)  # only once: Nav2's own monitor would have the same name
    return ", ".join(sorted(set(names)))


def _finding(node: Node, subscription: Any) -> str:
    kind, wanted = subscription.msg_type, subscription.qos_profile
    name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
    peers = publishers_on(node, subscription.topic_name)
    if not peers:
        others = [
            topic
            for topic, kinds in sorted(node.get_topic_names_and_types())
            if name in kinds and any(not _is(node, p) for p in publishers_on(node, topic))
        ]
        seen = f"is on {_some(others)}" if others else "is on no other topic either"
        return f"has no publisher, and {kind.__name__} {seen}"
    alike = [peer for peer in peers if peer.topic_type == name]
    if not alike:
        return f"carries {_some([peer.topic_type for peer in peers])}, but {name} is needed"
    flaws = [_flaw(peer.qos_profile, wanted) for peer in alike]
    if all(flaws):
        return f"is published {flaws[0]}; change its publisher's QoS"
    # A publisher can be discovered before its node's name is.
    return f"comes from {_some([p.node_name for p in alike if 'UNKNOWN' not in p.node_name])}"


def _flaw(offered: Any, wanted: Any) -> str:
    if (offered.reliability, wanted.reliability) == (
        ReliabilityPolicy.BEST_EFFORT,
        ReliabilityPolicy.RELIABLE,
    ):
        return "best effort, but must be reliable"
    if (offered.durability, wanted.durability) == (
        DurabilityPolicy.VOLATILE,
        DurabilityPolicy.TRANSIENT_LOCAL,
    ):
        return "volatile, but must be transient local"
    return ""


def _is(node: Node, peer: Any) -> bool:
    return (peer.node_name, peer.node_namespace) == (node.get_name(), node.get_namespace())


def _some(names: list[str]) -> str:
    names = sorted(set(names))
    more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    return (", ".join(names[:_MOST_NAMED]) or "a node") + more

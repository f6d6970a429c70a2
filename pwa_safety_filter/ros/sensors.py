"""Subscribes to the configured sensors, and to the localisation."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from sensor_msgs import msg

from pwa_safety_filter.parameters.of_sensors import sensor_settings
from pwa_safety_filter.ros.discovery import AnyOf
from pwa_safety_filter.ros.messages import NEWEST, naming
from pwa_safety_filter.ros.runtime import ConfiguredNode
from pwa_safety_filter.supervision.gate import Gate
from pwa_safety_filter.supervision.people import LAYOUTS
from pwa_safety_filter.supervision.readers import READERS
from pwa_safety_filter.supervision.supervisor import Supervisor


class Sensors:
    """Hands each message to the supervisor."""

    def __init__(self, node: ConfiguredNode, supervisor: Gate):
        self._node, self._supervisor = node, supervisor
        self._subscriptions: dict[str, Any] = {}
        topic = supervisor.settings["localisation.topic"]
        if topic and isinstance(supervisor, Supervisor):
            types, receive = (
                ("PoseWithCovarianceStamped", "Odometry"),
                supervisor.localisation.receive,
            )
            AnyOf(node, "localisation.topic", topic, types, receive, latched=True)
        for name, options in sensor_settings(supervisor.settings).items():
            topic = options["topic"] or name
            if options["type"] == "people":
                self._subscriptions[name] = AnyOf(
                    node, f"sensors.{name}.topic", topic, LAYOUTS, partial(self._on_message, name)
                )
                continue
            kind = getattr(msg, READERS[options["type"]].message)
            if not (options["pose"] or supervisor.settings["perception.base_height"]):
                node.get_logger().warning(
                    f"Sensor {name} takes the body frame to be on the floor. If it is not, set "
                    "perception.base_height, or low obstacles are missed"
                )
            with naming(f"sensors.{name}.topic", topic):
                self._subscriptions[name] = node.create_subscription(
                    kind, topic, partial(self._on_message, name), NEWEST
                )

    def report(self, warn: Callable[[str, str], None]) -> None:
        """Tell of messages that were of no use, and of publishers of another type."""
        senses = self._supervisor.senses
        for name, source in senses.sources.items() if senses else ():
            if refusal := source.pop_refusal():
                warn(f"sensor {name}", f"A message of sensor {name} is refused: {refusal}")
            topic, own = self._subscriptions[name].topic_name, source.options["type"]
            found = {
                p.topic_type.split("/")[-1] for p in self._node.get_publishers_info_by_topic(topic)
            }
            for word, reader in READERS.items():
                if word != own and reader.message in found:
                    warn(
                        topic,
                        f"{topic} carries {reader.message}; set sensors.{name}.type to {word}",
                    )

    def _on_message(self, name: str, message: Any) -> None:
        self._supervisor.receive_reading(self._node.seconds(), name, message)

"""Subscribes to the configured sensors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.parameters.schema.sensors import SensorType
from pwa_safety_filter.perception.source import message_names, source_class
from pwa_safety_filter.ros.conversions import NEWEST, message_class, naming
from pwa_safety_filter.ros.discovery import AnyOf
from pwa_safety_filter.ros.process import ConfiguredNode
from pwa_safety_filter.ros.runtime.graph import publishers_on
from pwa_safety_filter.supervision.base import Supervisor


class SensorTopics:
    """Hands each message to the supervisor, after `catch_up` has given it the odometry so far."""

    def __init__(self, node: ConfiguredNode, supervisor: Supervisor, catch_up: Callable[[], None]):
        self._node, self._supervisor, self._catch_up = node, supervisor, catch_up
        self._subscriptions: dict[str, Any] = {}
        for name, sensor in supervisor.config.sensors.items():
            topic, kind = sensor.topic_name, source_class(sensor.type)
            receive_reading = partial(self._on_message, name)
            if len(kind.MESSAGES) > 1:
                self._subscriptions[name] = AnyOf(
                    node,
                    f"sensors.{name}.topic",
                    topic,
                    message_names(sensor.type),
                    receive_reading,
                )
                continue
            # Nav2's heights are in the body frame, but the filter's count from the floor.
            config = supervisor.config
            is_as_in_nav2 = name in config.monitor.sources and not isinstance(config, FilterConfig)
            is_placed = sensor.pose or config.perception.base_height or kind.TAKES_MAP_FRAME
            if not (is_as_in_nav2 or is_placed):
                node.get_logger().warning(
                    f"Sensor {name} takes the body frame to be on the floor. If it is not, set "
                    "perception.base_height, or low obstacles are missed"
                )
            try:
                message_type = message_class(kind.MESSAGES[0])
            except ImportError:
                raise ConfigurationError(
                    f"sensors.{name}.type is {sensor.type}, which needs {kind.MESSAGES[0]}; source "
                    "the workspace that has that package"
                ) from None
            qos = QoSProfile(depth=kind.QUEUE, reliability=NEWEST.reliability)
            with naming(f"sensors.{name}.topic", topic):
                self._subscriptions[name] = node.create_subscription(
                    message_type, topic, receive_reading, qos, raw=kind.IS_TAKEN_SERIALISED
                )
            if kind.NEEDS_CAMERA_INFO:
                beside = sensor.info_topic_beside(self._subscriptions[name].topic_name)
                keep = partial(supervisor.receive_camera_info, name)
                AnyOf(
                    node, f"sensors.{name}.info_topic", beside, ("CameraInfo",), keep, latched=True
                )

    def report(self, warn: Callable[[str, str], None]) -> None:
        """Tell of messages that were of no use, and of publishers of another type."""
        sensors = self._supervisor.sensors
        for name, source in sensors.sources.items() if sensors else ():
            if refusal := source.pop_refusal():
                warn(f"sensor {name}", f"A message of sensor {name} is refused: {refusal}")
            topic, own = self._subscriptions[name].topic_name, source.config.type
            found = {p.topic_type.split("/")[-1] for p in publishers_on(self._node, topic)}
            for word in SensorType().words if found.isdisjoint(message_names(own)) else ():
                for message in found.intersection(message_names(word)):
                    warn(
                        topic,
                        f"{topic} carries {message}; set sensors.{name}.type to {word}",
                    )

    def _on_message(self, name: str, message: Any) -> None:
        self._catch_up()
        self._supervisor.receive_reading(self._node.seconds(), name, message)

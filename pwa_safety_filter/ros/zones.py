"""The zones' topics: shapes and the speed mask in, outlines and points out."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, Point32, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float32
from visualization_msgs.msg import Marker, MarkerArray

from pwa_safety_filter.errors import SafetyFilterError
from pwa_safety_filter.ros.messages import NEWEST, grid_of, naming
from pwa_safety_filter.supervision.gate import Gate

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MOST_DRAWN = 1000  # points a sensor; Python takes some microseconds for each


class ZoneTopics:
    """It subscribes when it is built."""

    def __init__(self, node: Node, gate: Gate):
        self._node, self._gate, self._outlines = node, gate, {}
        for name, zone in gate.zoning.zones.items():
            options = zone.options
            if zone.topic:
                kind = Float32 if options["type"] == "circle" else PolygonStamped
                latched = (
                    options["polygon_sub_topic"] and options["polygon_subscribe_transient_local"]
                )
                # A shape may be sent only once, so it must not be lost.
                qos = _LATCHED if latched else 1 if options["polygon_sub_topic"] else NEWEST
                take: Callable[[Any], None] = partial(self._on_shape, name)
                with naming(f"the topic of {name}", zone.topic):
                    node.create_subscription(kind, zone.topic, take, qos)
            if options["visualize"]:
                with naming(
                    f"{name}.polygon_pub_topic", topic := options["polygon_pub_topic"] or name
                ):
                    self._outlines[name] = node.create_publisher(PolygonStamped, topic, 1)
        if topic := gate.settings["speed_mask.topic"]:
            with naming("speed_mask.topic", topic):
                node.create_subscription(OccupancyGrid, topic, self._on_mask, _LATCHED)
        self._points = None
        if gate.zoning.zones:
            self._points = node.create_publisher(MarkerArray, "~/collision_points_marker", 1)

    def draw(self) -> None:
        """Publish what somebody listens for."""
        zoning = self._gate.zoning
        for name, publisher in self._outlines.items():
            zone = zoning.zones[name]
            if zone.options["enabled"] and zone.shape and publisher.get_subscription_count():
                message = PolygonStamped()
                message.header.frame_id = self._gate.body_frame
                message.header.stamp = self._node.get_clock().now().to_msg()
                corners = zone.shape.corners.tolist()
                message.polygon.points = [Point32(x=z.real, y=z.imag) for z in corners]
                publisher.publish(message)
        if self._points and zoning.points and self._points.get_subscription_count():
            self._points.publish(MarkerArray(markers=list(map(self._marker, zoning.points))))

    def _marker(self, name: str) -> Marker:
        points, tall = (
            self._gate.zoning.points[name],
            self._gate.settings["collision_points_marker_3d"],
        )
        marker = Marker(ns=f"collision_points_{name}", type=Marker.POINTS, frame_locked=True)
        marker.header.frame_id = self._gate.body_frame
        marker.scale.x = marker.scale.y = 0.02
        marker.color.r = marker.color.a = 1.0
        rows = points.T[:: points.shape[1] // _MOST_DRAWN + 1].tolist()
        marker.points = [Point(x=x, y=y, z=z * tall) for x, y, z in rows]
        return marker

    def _on_shape(self, name: str, message: Any) -> None:
        self._gate.zoning.receive_shape(name, message)

    def _on_mask(self, message: OccupancyGrid) -> None:
        try:
            self._gate.zoning.receive_mask(grid_of(message), message.header.frame_id)
        except SafetyFilterError as error:
            self._node.get_logger().error(f"A new speed mask is refused: {error}")

"""The zones' topics: shapes and the speed mask in, outlines and points out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, Point32, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float32
from visualization_msgs.msg import Marker, MarkerArray

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.ros.conversions import NEWEST, grid_of, naming
from pwa_safety_filter.supervision.base import Supervisor

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MOST_DRAWN = 1000  # points a sensor; Python takes some microseconds for each


class ZoneTopics:
    """It subscribes when it is built."""

    def __init__(self, node: Node, supervisor: Supervisor):
        self._node, self._supervisor, self._outlines = node, supervisor, {}
        self._heard: set[str] = set()  # the zones that have had a shape on their own topic
        for name, zone in supervisor.zone_manager.zones.items():
            config = zone.config
            if zone.topic:
                kind = Float32 if config.type == "circle" else PolygonStamped
                latched = config.polygon_sub_topic and config.polygon_subscribe_transient_local
                # A shape may be sent only once, so it must not be lost.
                qos = _LATCHED if latched else 1 if config.polygon_sub_topic else NEWEST
                take: Callable[[Any], None] = partial(self._on_shape, name)
                with naming(f"the topic of {name}", zone.topic):
                    node.create_subscription(kind, zone.topic, take, qos)
                    if config.footprint_topic:
                        self._listen_in_namespace(name, zone.topic)
            if config.visualize:
                with naming(f"{name}.polygon_pub_topic", topic := config.polygon_pub_topic or name):
                    self._outlines[name] = node.create_publisher(PolygonStamped, topic, 1)
        self._exclusions = {}
        for name, exclusion in supervisor.config.monitor.exclusions.items():
            if exclusion.visualize:
                with naming(f"the topic of {name}", f"~/{name}"):
                    self._exclusions[name] = node.create_publisher(PolygonStamped, f"~/{name}", 1)
        if mask_topic := supervisor.config.speed_mask.topic:
            with naming("speed_mask.topic", mask_topic):
                node.create_subscription(OccupancyGrid, mask_topic, self._on_mask, _LATCHED)
        self._points = None
        if supervisor.zone_manager.zones:
            self._points = node.create_publisher(MarkerArray, "~/collision_points_marker", 1)

    def draw(self) -> None:
        """Publish what somebody listens for."""
        zone_manager = self._supervisor.zone_manager
        for name, publisher in self._outlines.items():
            zone, shape = zone_manager.zones[name], zone_manager.shape_of(name)
            if zone.config.enabled and shape and publisher.get_subscription_count():
                publisher.publish(self._outline([(z.real, z.imag) for z in shape.corners.tolist()]))
        for name, publisher in self._exclusions.items():
            frame = zone_manager.points.frames.get(name)
            if frame and publisher.get_subscription_count():
                corners = zone_manager.points.exclusions[name].outline(frame)
                publisher.publish(self._outline(corners.T.tolist()))
        zone_manager.keeps_far_points = bool(self._points and self._points.get_subscription_count())
        if self._points and zone_manager.state.points and zone_manager.keeps_far_points:
            self._points.publish(
                MarkerArray(markers=list(map(self._marker, zone_manager.state.points)))
            )

    def _listen_in_namespace(self, name: str, topic: str) -> None:
        """Jazzy's stock file has an absolute footprint topic, which no namespaced costmap is on."""
        namespace = self._node.get_namespace().rstrip("/")
        if not (namespace and topic.startswith("/")) or topic.startswith(f"{namespace}/"):
            return

        def take(message: Any) -> None:
            if name in self._heard:
                return
            if self._supervisor.zone_manager.state.zones[name].message is None:
                self._node.get_logger().warning(
                    f"{name}.footprint_topic is {topic}, but the footprint comes on "
                    f"{namespace}{topic}, which is used; remove the first slash"
                )
            self._supervisor.zone_manager.receive_shape(name, message)

        self._node.create_subscription(PolygonStamped, namespace + topic, take, NEWEST)

    def _outline(self, corners: Sequence[Vector]) -> PolygonStamped:
        message = PolygonStamped()
        message.header.frame_id = self._supervisor.body_frame
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.polygon.points = [Point32(x=x, y=y) for x, y in corners]
        return message

    def _marker(self, name: str) -> Marker:
        points, tall = (
            self._supervisor.zone_manager.state.points[name],
            self._supervisor.config.zoning.collision_points_marker_3d,
        )
        marker = Marker(ns=f"collision_points_{name}", type=Marker.POINTS, frame_locked=True)
        marker.header.frame_id = self._supervisor.body_frame
        marker.scale.x = marker.scale.y = 0.02
        marker.color.r = marker.color.a = 1.0
        rows = points.T[:: points.shape[1] // _MOST_DRAWN + 1].tolist()
        marker.points = [Point(x=x, y=y, z=z * tall) for x, y, z in rows]
        return marker

    def _on_shape(self, name: str, message: Any) -> None:
        self._heard.add(name)
        self._supervisor.zone_manager.receive_shape(name, message)

    def _on_mask(self, message: OccupancyGrid) -> None:
        try:
            self._supervisor.zone_manager.receive_mask(grid_of(message), message.header.frame_id)
        except Exception as error:
            self._node.get_logger().error(f"A new speed mask is refused: {error}")

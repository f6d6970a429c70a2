"""What the filter sees, for RViz. Drawn on another thread, and only for a subscriber."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.filters.interface import Explanation
from pwa_safety_filter.geometry.se2 import ZERO, compose
from pwa_safety_filter.maps.occupancy_grid import Grid
from pwa_safety_filter.perception.local_map.view import Blocker, MapView
from pwa_safety_filter.ros.conversions import grid_message
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.visualization.local_map import barriers, grid_origin, occupancy
from pwa_safety_filter.visualization.overlays import (
    in_map,
    inflated_outlines,
    predicted_outlines,
    sensed_points,
)

RANGE = 8.0
"""Obstacles are drawn within this many metres of the robot."""

_ROBOT_EVERY, _GRID_EVERY, _MAP_EVERY = 0.09, 0.45, 1.0  # seconds

_COLOURS = {
    "obstacles": (0.8, 0.8, 0.8),
    "margins": (1.0, 0.7, 0.1),
    "body": (0.2, 0.6, 1.0),
    "look_ahead": (0.6, 0.9, 1.0),
    "active_facets": (1.0, 0.2, 0.9),
    "nominal": (1.0, 0.2, 0.2),
    "filtered": (0.1, 0.9, 0.3),
    "tracks": (1.0, 0.5, 0.3),
    "predictions": (1.0, 0.8, 0.6),
}
_DOT_COLOURS = {
    "sensed": (1.0, 1.0, 0.3),
    "remembered": (0.6, 0.4, 0.9),
    "drop": (1.0, 0.1, 0.1),
    "step": (0.8, 0.5, 0.1),
    "slope": (1.0, 0.4, 0.7),
    "missing_ground": (0.1, 0.8, 0.8),
    "frontier": (0.3, 0.4, 0.7),
}

_Job = Callable[[], None]


class Markers:
    """Publishes `~/markers` and `~/local_map`."""

    def __init__(self, node: Node):
        self._node = node
        self._publisher = node.create_publisher(MarkerArray, "~/markers", 2)
        self._grid_publisher = node.create_publisher(OccupancyGrid, "~/local_map", 1)
        self._worker = ThreadPoolExecutor(1)
        self._drawing: Future[None] | None = None
        self._robot_due = self._grid_due = self._map_due = 0.0

    def update(self, supervisor: FilterSupervisor, decision: Decision) -> None:
        """Start a drawing if one is due and wanted."""
        now = time.monotonic()
        if now < self._robot_due or (self._drawing and not self._drawing.done()):
            return
        self._robot_due = now + _ROBOT_EVERY
        jobs = [self._markers(supervisor, decision, now), self._grid(supervisor, now)]
        if not any(jobs):
            return
        if self._drawing and self._drawing.exception():
            cause = f"Markers failed: {self._drawing.exception()!r}"
            self._node.get_logger().warning(cause, throttle_duration_sec=10)
        self._drawing = self._worker.submit(_run, filter(None, jobs))

    def finish(self) -> None:
        """Wait for the last drawing."""
        self._worker.shutdown()

    def _grid(self, supervisor: FilterSupervisor, now: float) -> _Job | None:
        sensors, pose, odometry = supervisor.sensors, supervisor.pose, supervisor.odometry_pose
        is_wanted = now >= self._grid_due and self._grid_publisher.get_subscription_count()
        if not (is_wanted and sensors and pose is not None):
            return None
        self._grid_due = now + _GRID_EVERY
        view, frame, stamp = sensors.view, supervisor.frame, self._node.get_clock().now().to_msg()

        def draw() -> None:
            origin = grid_origin(view, pose, odometry)
            grid = Grid("the local map", occupancy(view), view.window.cell, origin)
            self._grid_publisher.publish(grid_message(grid, frame or "odom", stamp))

        return draw

    def _markers(self, supervisor: FilterSupervisor, decision: Decision, now: float) -> _Job | None:
        if not self._publisher.get_subscription_count():
            return None
        with_map, filter_ = now >= self._map_due, supervisor.snapshot.filter
        if with_map:
            self._map_due = now + _MAP_EVERY
        frame, pose = supervisor.frame or "odom", supervisor.pose
        explanation = filter_.explain() if decision.result else None
        odometry = supervisor.odometry_pose
        tracked = filter_.sensors.tracked() if filter_.sensors else None

        def draw() -> None:
            shapes = _robot(filter_, pose, decision, explanation)
            shapes.update(_map(filter_, pose or ZERO) if with_map else {})
            if filter_.config.tracks_people:
                furthest = filter_.config.people.margins[-1]
                shapes.update(predicted_outlines(tracked, furthest, pose, odometry))
            markers = [_lines(name, paths, frame) for name, paths in shapes.items()]
            if filter_.sensors:
                sensed, remembered = sensed_points(filter_.sensors, pose, odometry)
                dots = {"sensed": sensed, "remembered": remembered}
                dots.update(_barriers(filter_.sensors.view, pose, odometry) if with_map else {})
                markers += [_dots(name, points, frame) for name, points in dots.items()]
            self._publisher.publish(MarkerArray(markers=markers))

        return draw


def _run(jobs: Iterable[_Job]) -> None:
    for job in jobs:
        job()


def _barriers(view: MapView, pose: Vector | None, odometry: Vector) -> dict[str, Array]:
    """Return the ground's edges and the frontier in the map frame, by their namespaces."""
    return {
        "frontier" if kind is Blocker.UNSEEN else kind.name.lower(): (
            np.empty((0, 2)) if pose is None else in_map(places, pose, odometry)
        )
        for kind, places in barriers(view).items()
    }


def _map(filter_: SafetyFilter, pose: Vector) -> dict[str, list[Array]]:
    x, y, yaw = pose
    rings = filter_.obstacles.polygons((x - RANGE, y - RANGE, x + RANGE, y + RANGE))
    margins = inflated_outlines(filter_, rings, yaw)
    return {"obstacles": list(map(_closed, rings)), "margins": list(map(_closed, margins))}


def _robot(
    filter_: SafetyFilter, pose: Vector | None, decision: Decision, explanation: Explanation | None
) -> dict[str, list[Array]]:
    shapes: dict[str, list[Array]] = {name: [] for name in list(_COLOURS)[2:-2]}
    if pose is None:
        return shapes
    shapes["body"] = [_closed(filter_.body.outline(pose))]
    shapes["nominal"] = _one_second_of(decision.nominal, pose)
    shapes["filtered"] = _one_second_of(decision.command or ZERO, pose)
    if explanation:
        shapes["look_ahead"] = [_closed(filter_.body.outline(explanation.look_ahead))]
        for _, normal, offset, margin in explanation.facets:
            foot = pose[:2] + normal * (offset + margin - normal @ pose[:2])
            shapes["active_facets"].append(foot + np.outer((-0.6, 0.6), normal[::-1] * (-1, 1)))
    return shapes


def _one_second_of(command: Vector, pose: Vector) -> list[Array]:
    path = [pose]
    for _ in range(10):
        path.append(compose(path[-1], [value / 10 for value in command]))
    return [np.array(path)[:, :2]]


def _closed(ring: Array) -> Array:
    if len(ring) == 1:  # a point robot gets a small diamond
        ring = ring + 0.03 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    return np.vstack([ring, ring[:1]])


def _lines(name: str, paths: Iterable[Array], frame: str) -> Marker:
    ends = [end for path in paths for end in path.repeat(2, axis=0)[1:-1].tolist()]
    marker = _marker(name, _COLOURS[name], ends, frame)
    marker.type, marker.scale.x = Marker.LINE_LIST, 0.02
    return marker


def _dots(name: str, points: Array, frame: str) -> Marker:
    marker = _marker(name, _DOT_COLOURS[name], points.tolist(), frame)
    marker.type, marker.scale.x, marker.scale.y = Marker.POINTS, 0.04, 0.04
    return marker


def _marker(name: str, colour: Vector, points: list[list[float]], frame: str) -> Marker:
    """Return one marker; its stamp is zero, so RViz places it with the newest transform."""
    marker = Marker(ns=name, points=[Point(x=x, y=y) for x, y in points])
    marker.header.frame_id, marker.action = frame, Marker.ADD if points else Marker.DELETE
    marker.color.r, marker.color.g, marker.color.b = colour
    marker.color.a = 1.0
    return marker

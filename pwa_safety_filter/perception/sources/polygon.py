"""Outlines of obstacles, one in each message: PolygonInstanceStamped."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import LARGEST, Array
from pwa_safety_filter.perception.outline_source import OutlineSource
from pwa_safety_filter.perception.source import Capture, SensorState

MOST_POLYGONS = 1000
MOST_SAMPLES = 200_000
"""Points on one polygon's edges."""


class Outline(NamedTuple):
    """One polygon's edges as points (3, n) in the odometry's frame, for zones and the filter."""

    time: float
    sparse: Array
    dense: Array


@dataclass
class PolygonState(SensorState):
    """Adds the polygons, by their ids."""

    outlines: dict[int, Outline] = field(default_factory=dict)


class PolygonSource(OutlineSource):
    """A polygon replaces the last with its id, and goes when it is older than the timeout."""

    MESSAGES = ("geometry_msgs/PolygonInstanceStamped",)
    QUEUE = 100
    STATE = PolygonState
    state: PolygonState

    def read(self, message: Any, capture: Capture) -> None:
        """Take a PolygonInstanceStamped. One with no points removes that id's polygon."""
        number, points = message.polygon.id, message.polygon.polygon.points
        corners = np.reshape([(point.x, point.y, 0.0) for point in points], (-1, 3)).T
        if not (np.abs(corners) <= LARGEST).all():
            self.refuse(f"polygon {number} has a corner that is not finite; check its publisher")
        corners, spacing = self._frame(capture).apply(corners), self.config.sampling_distance
        sparse = self._sampled(corners, spacing, number)
        dense = self._sampled(corners, self.CELL, number) if self.platform.rules else sparse
        outlines = {
            own: outline
            for own, outline in self.state.outlines.items()
            if capture.time - outline.time <= self.config.timeout and outline.sparse.size
        }
        outlines[number] = Outline(capture.time, sparse, dense)
        if len(outlines) > MOST_POLYGONS:
            self.refuse(f"it has over {MOST_POLYGONS} polygons; reuse an obstacle's id")
        self.state.outlines = outlines
        self._replace(
            capture,
            lambda: np.hstack([outline.dense for outline in outlines.values()]),
            self.CELL / 2,
            np.hstack([outline.sparse for outline in outlines.values()]),
        )

    def _sampled(self, corners: Array, spacing: float, number: int) -> Array:
        """Return points along the edges. Each edge has both of its ends, as in Nav2."""
        edges = np.roll(corners, -1, axis=1) - corners
        parts = np.maximum(np.ceil(np.hypot(edges[0], edges[1]) / spacing), 1).astype(np.int64)
        if parts.sum() > MOST_SAMPLES:
            self.refuse(
                f"polygon {number} takes {parts.sum()} points {spacing:g} m apart, but may take "
                f"{MOST_SAMPLES}; give it in metres, or split it"
            )
        edge = np.repeat(np.arange(len(parts)), parts + 1)
        shares = (np.arange(len(edge)) - edge.searchsorted(edge)) / parts[edge]
        points: Array = corners[:, edge] + edges[:, edge] * shares
        return points

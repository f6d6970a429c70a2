"""Outlines and dots in the map frame, for RViz and for plots: margins, people and readings."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.geometry.se2 import Points, fan
from pwa_safety_filter.perception.sensor_set import SensorSet
from pwa_safety_filter.perception.tracking.kalman_tracker import TrackedObjects
from pwa_safety_filter.safety_filter import SafetyFilter

_DIRECTIONS = 72


def inflated_outlines(
    filter_: SafetyFilter, rings: Sequence[Array], yaw: float | None = None, extra: float = 0.0
) -> list[Array]:
    """Grow convex polygons by `extra` and the margin at this heading, or else as in a gap."""
    if yaw is None:
        widths = np.full(_DIRECTIONS, filter_.passing_margin)
    else:
        widths = filter_.margin_along(fan(_DIRECTIONS), yaw)
    grown = []
    for ring in rings:
        edges = np.roll(ring, -1, axis=0) - ring
        after = np.arctan2(-edges[:, 0], edges[:, 1])
        turns = (after - np.roll(after, 1)) % math.tau
        angles = (after[:, None] - turns[:, None] * (1, 2 / 3, 1 / 3, 0)).ravel()
        width = extra + widths[np.rint(angles / math.tau * _DIRECTIONS).astype(int) % _DIRECTIONS]
        outwards = np.column_stack([np.cos(angles), np.sin(angles)])
        grown.append(ring.repeat(4, axis=0) + outwards * width[:, None])
    return grown


_RING = fan(24).dot((1, 1j))[[*range(24), 0]]


def predicted_outlines(
    tracked: TrackedObjects | None, margins: Vector, pose: Vector | None, odometry: Vector
) -> dict[str, list[Array]]:
    """Return lines (n, 2) in the map: each person, and their path with the margin at its end.

    `margins` is the last row of `people.margins`. The robot is at `pose`, and at `odometry` in the
    frame of the tracks.
    """
    shapes: dict[str, list[Array]] = {"tracks": [], "predictions": []}
    if tracked is None or pose is None:
        return shapes
    (lead, margin), turn = margins, cmath.rect(1.0, pose[2] - odometry[2])
    shift = complex(pose[0], pose[1]) - complex(odometry[0], odometry[1]) * turn
    for (place, velocity), radius in zip(
        tracked.states * turn + (shift, 0), tracked.radii, strict=True
    ):
        end = place + lead * velocity
        shapes["tracks"].append(place + radius * _RING)
        shapes["predictions"] += [np.array([place, end]), end + (radius + margin) * _RING]
    return {name: [line.view(float).reshape(-1, 2) for line in own] for name, own in shapes.items()}


_DOT = 0.05  # m between the points that are drawn


def sensed_points(
    sensors: SensorSet | None, pose: Vector | None, odometry: Vector
) -> tuple[Array, Array]:
    """Return the newest readings' obstacles and the older ones, for drawing: (n, 2) in the map."""
    if sensors is None or pose is None:
        return np.empty((0, 2)), np.empty((0, 2))
    sources = list(sensors.sources.values())
    latest = (source.state.latest for source in sources)
    newest = [np.dot((1, 1j), reading.hits[:2]) for reading in latest if reading]
    kept = [sensors.view.obstacles.centres]
    fresh, old = (
        np.unique(np.round(np.concatenate([np.empty(0, complex), *parts]) / _DOT)) * _DOT
        for parts in (newest, kept)
    )
    return in_map(fresh, pose, odometry), in_map(np.setdiff1d(old, fresh), pose, odometry)


def in_map(places: Points, pose: Vector, odometry: Vector) -> Array:
    """Return places of the odometry's frame as (n, 2) in the map.

    The robot is at `pose` in the map, and at `odometry` in the other frame.
    """
    turn = cmath.rect(1.0, pose[2] - odometry[2])
    moved = (places - complex(odometry[0], odometry[1])) * turn + complex(pose[0], pose[1])
    return np.column_stack([moved.real, moved.imag])

"""The set that holds a real base's error with probability 1 - delta, and the margins for it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.estimation.delay_compensation import PredictedState
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import outside


def width_at(share: float, span: float, period: float) -> float:
    """Return the tube's width when this share of a command's period has passed; 1 at its end.

    It starts at the square root of the share of the span that has passed, and grows linearly.
    """
    start = math.sqrt(max(1 - period / span, 0.0))
    return start + (1 - start) * share


def reach_of(polygon: SupportPolygon, x: float, y: float, yaw: float, in_body: bool) -> float:
    """Return the `reach` of a tube with these half-axes."""
    widest = max(x, y)
    if polygon.turns:
        widest = math.hypot(widest, polygon.arm * yaw) + polygon.arm * yaw * yaw / 2
    return (widest + abs(x - y) * (in_body != polygon.turns)) * polygon.spike


class ErrorTube(NamedTuple):
    """Ellipsoids around the model's path, while one command acts.

    At the end they have the half-axes `radii` in (x, y, yaw): in the frame of the model's pose at
    that time if `in_body`, else in the map's. `span` runs from the measurement to that end.
    """

    dynamics: BaseDynamics
    start: PredictedState
    radii: Vector
    in_body: bool
    span: float
    reach: float  # bounds `margins` and `skew` together, m

    def margins(self, polygon: SupportPolygon) -> Array:
        """Return the polygon's margins for the widest ellipsoid, at the heading of the start."""
        x, y, yaw = self.radii
        squares = x * x, y * y
        turn = yaw * yaw if polygon.turns else 0.0
        if self.in_body == polygon.turns:
            return polygon.margins((squares[0], 0.0, squares[1], turn))
        angle = -self.start.pose[2] if polygon.turns else self.start.pose[2]
        cos, sin = math.cos(angle), math.sin(angle)
        xx, yy = cos * cos * squares[0] + sin * sin * squares[1], sum(squares)
        return polygon.margins((xx, cos * sin * (squares[0] - squares[1]), yy - xx, turn))

    def margins_along(self, normals: Points, levers: Array) -> Array:
        """Return the margins (K, P) of vertices with these levers, along normals in its frame."""
        x, y, yaw = self.radii
        turning = yaw * yaw if yaw < math.inf else 0.0
        squares = (normals * normals).real * ((x * x - y * y) / 2) + (x * x + y * y + 1e-15) / 2
        margins: Array = np.sqrt(levers * levers * turning + squares)
        return margins

    def skew(self, polygon: SupportPolygon, turn: float) -> float:
        """Bound what `margins` misses once the ellipsoid has turned by `turn` against the body."""
        against = self.in_body != polygon.turns
        return abs(self.radii[0] - self.radii[1]) * min(abs(turn), 1.0) if against else 0.0

    def exceeded(self, command: Vector, elapsed: float, pose: Vector, clearance: float) -> bool:
        """Tell whether a pose, `elapsed` seconds after the command began to act, is outside."""
        dynamics, start = self.dynamics, self.start
        expected = dynamics.advance(start.pose, start.velocity, command, elapsed)[0]
        width = width_at(elapsed / dynamics.period, self.span, dynamics.period)
        return outside(pose, expected, expected[2] * self.in_body, self.radii, width)

"""The velocities that lead into a person: one convex obstacle in command space for each.

In the body frame, a person is predicted at p + w t. Under a steady command that gives the velocity
v, the robot goes from v0 to v with the time constant tau, and so is at v0 a(t) + v b(t), with
a = tau (1 - exp(-t / tau)) and b = t - a. A line with the normal n parts the two at every lead t if

    n . v <= min over t of (n . (p + w t - v0 a(t)) - radius - support(n) - margin(t)) / b(t).

That is the paper's facet, held over a horizon. The right side is the `bound` of n.
"""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points, fan
from pwa_safety_filter.model.base_dynamics import BaseDynamics

NORMALS = fan(48)

_LEADS = np.array([0.12, 0.22, 0.35, 0.5, 0.72, 1.0])  # shares of the horizon
_SWERVE = 0.6  # m/s: the change of velocity for which a limit on acceleration counts as a lag
# The normals of each alternative, counted from the person's bearing.
_SIDES = np.array([np.arange(3, 24), np.arange(-10, 11).clip(-2, 2), -np.arange(3, 24)])
_AROUND = (np.arange(len(NORMALS))[:, None, None] + _SIDES) % len(NORMALS)


class VelocityObstacles:
    """`margins` has rows (lead in seconds, metres); the last lead is the horizon."""

    def __init__(self, body: Footprint, dynamics: BaseDynamics, margins: Array):
        lag = max(dynamics.lag[:2]) + _SWERVE / 2 / min(dynamics.acceleration[:2])
        leads = (_LEADS * max(margins[-1, 0], dynamics.period))[:, None, None]
        coasted = -lag * np.expm1(-leads / lag) if lag else 0 * leads
        kept = supports_of(body)[:, None] + np.interp(leads + dynamics.delay, *margins.T)
        normals, ones = NORMALS * np.ones_like(leads), np.ones_like(kept)
        parts = normals, normals * leads, -normals * coasted, -kept, -ones
        self._matrix = (np.concatenate(parts, 2) / (leads - coasted)).transpose(0, 2, 1).copy()

    def bounds(self, states: Points, radii: Array, velocity: complex) -> Array:
        """Return those (P, J) of people whose positions and velocities are `states` (P, 2)."""
        table = np.empty((len(radii), 4), complex)
        table[:, :2], table[:, 2], table[:, 3] = states, velocity, 1 + 1j * radii
        bounds: Array = np.minimum.reduce(table.view(float) @ self._matrix)
        return bounds


def supports_of(body: Footprint) -> Array:
    """Return how far the body reaches along each normal."""
    supports: Array = NORMALS.dot(body.vertices.T).max(1) + body.radius
    return supports


def sides(positions: Points, room: Array) -> Indices:
    """Return three normals (P, 3) for each person: to pass right, stay short, and pass left.

    Each is the one of its kind with the most `room` (P, J).
    """
    bearings = np.arctan2(positions.imag, positions.real) * (len(NORMALS) / math.tau)
    around = _AROUND.take(np.rint(bearings).astype(np.intp), 0)
    best = room.take(around + np.arange(0, room.size, len(NORMALS))[:, None, None]).argmax(2)
    chosen: Indices = around.take(best + np.arange(0, around.size, around.shape[2]).reshape(-1, 3))
    return chosen

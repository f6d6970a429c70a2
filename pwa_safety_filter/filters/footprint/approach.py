"""The gentle approach: a preference for how fast the room beyond the margin may shrink."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeVar

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.core.barrier import first_facets
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.parameters import FilterConfig

Speeds = TypeVar("Speeds", float, Array)
_OPPOSITE = -0.5  # the cosine between the normals of two pieces that form a gap
_SHARE_OF_GAP = 0.1


class Approach(NamedTuple):
    """A closing speed v needs the room standoff + v / rate + v^2 / (2 deceleration)."""

    rate: float  # 1/s
    deceleration: float  # m/s^2; 0 for no such term
    standoff: float  # m

    @classmethod
    def from_config(cls, config: FilterConfig, dynamics: BaseDynamics) -> Approach:
        """Build the configured one. With no preference, a step may use up all of the room."""
        barrier, period = config.barrier, dynamics.period
        share = -math.expm1(-period / barrier.approach_time) if barrier.approach_time else 1.0
        # Under limits, a command moves the stop by up to 1 + acceleration / braking times its way.
        pairs = zip(dynamics.acceleration, dynamics.braking, strict=True)
        ratio = max((min(up / down, 4.0) for up, down in pairs if down < math.inf), default=0.0)
        rate = min(share, 1 / (1 + ratio)) / period
        return cls(rate, barrier.deceleration or 0.0, barrier.standoff)

    def standoffs(self, normals: Points, gaps: Array) -> Array:
        """Return the standoff (P,) from each piece, given its lines' normals and gaps (P, J).

        Between two pieces it is at most a small share of the room that they leave. A body that is
        within the standoff on both sides could not steer.
        """
        best = gaps.argmax(1) + first_facets(gaps.shape)
        room, normals = np.maximum(gaps.take(best), 0.0), normals.take(best)
        is_opposite = np.multiply.outer(normals, normals.conj()).real < _OPPOSITE
        between = room + np.where(is_opposite, room, np.inf).min(1)
        standoffs: Array = np.minimum(_SHARE_OF_GAP * between, self.standoff)
        return standoffs

    def closing_speeds(self, gaps: Array) -> Array:
        """Return how fast each gap beyond the margin and the standoff may close, m/s."""
        room = np.maximum(gaps, 0.0)
        if not self.deceleration:
            return room * self.rate
        knee = self.deceleration / self.rate
        speeds: Array = np.sqrt(room * (2 * self.deceleration) + knee * knee) - knee
        return speeds

    def room_for(self, speed: Speeds) -> Speeds:
        """Return the gap that allows a closing speed, m."""
        curvature = 0.5 / self.deceleration if self.deceleration else 0.0
        return (speed * curvature + 1 / self.rate) * speed + self.standoff

"""The braking curve: how fast a robot likes to close a gap."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeVar

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.parameters import FilterConfig

CREEP_SPEED = 0.15
"""The margin for braking always covers this speed (m/s), which therefore adds none."""

Speeds = TypeVar("Speeds", float, Array)


class BrakingProfile(NamedTuple):
    """The `margin_rates` are the margin that a command adds: m for each m/s, and for each rad/s."""

    rate: float  # 1/s
    deceleration: float  # m/s^2; 0 for a straight curve
    slack: float  # m of room within which the robot neither approaches nor backs off
    margin_rates: tuple[float, float]
    cornering: float  # m more, for each m/s of speed at a turn rate of 1 rad/s
    alpha: float
    kept: float  # the share of the clearance kept in passing, where no speed margin slows that

    @classmethod
    def from_config(
        cls, config: FilterConfig, dynamics: BaseDynamics, margin_rates: tuple[float, float]
    ) -> BrakingProfile:
        """Build the configured one."""
        time = config.barrier.approach_time
        share = -math.expm1(-dynamics.period / time) if time else 1.0
        # Under a limit on the acceleration, the stop moves up to twice as fast as the command.
        share = min(share, 0.5 if min(dynamics.acceleration) < math.inf else 1.0)
        return cls(
            share / dynamics.period,
            config.barrier.deceleration or 0.0,
            config.barrier.standoff / 2,
            margin_rates,
            config.barrier.cornering,
            config.barrier.alpha,
            max(1 - share if time and not any(margin_rates) else 0.0, config.barrier.alpha),
        )

    def margin_per_speed(self, turn_rate: float) -> float:
        """Return the margin that each m/s adds, at a turn rate."""
        return self.margin_rates[0] + self.cornering * turn_rate * turn_rate

    def closing_speeds(self, gaps: Array) -> Array:
        """Return how fast each gap beyond the margin may close; negative where it must open."""
        # Less than the slack is no room, and only a gap below zero calls for a push.
        room = np.maximum(gaps - self.slack, 0.0)
        if self.deceleration:
            knee = self.deceleration / self.rate
            speeds: Array = np.sqrt(room * (2 * self.deceleration) + knee * knee) - knee
        else:
            speeds = room * self.rate
        return speeds + np.minimum(gaps, 0.0) * self.rate

    def room_for(self, speed: Speeds) -> Speeds:
        """Return the gap that allows a closing speed."""
        curvature = 0.5 / self.deceleration if self.deceleration else 0.0
        return (speed * curvature + 1 / self.rate) * speed + self.slack

"""The braking curve: how fast a robot likes to close a gap."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeVar

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.motion import Drive

CREEP_SPEED = 0.15
"""The margin for braking always covers this speed (m/s), which is therefore free of toll."""

Speeds = TypeVar("Speeds", float, Array)


class Curve(NamedTuple):
    """The `tolls` are the margin that a command adds: m for each m/s, and for each rad/s."""

    rate: float  # 1/s
    deceleration: float  # m/s^2; 0 for a straight curve
    slack: float  # m of room within which the robot neither approaches nor backs off
    tolls: tuple[float, float]
    cornering: float  # m more, for each m/s of speed at a turn rate of 1 rad/s
    alpha: float
    kept: float  # the share of the clearance that is kept in passing, where no toll slows that

    @classmethod
    def for_settings(cls, settings: Settings, drive: Drive, tolls: tuple[float, float]) -> Curve:
        """Build the configured one."""
        time = settings["barrier.approach_time"]
        share = -math.expm1(-drive.period / time) if time else 1.0
        # Under a limit on the acceleration, the stop moves up to twice as fast as the command.
        share = min(share, 0.5 if min(drive.acceleration) < math.inf else 1.0)
        return cls(
            share / drive.period,
            settings["barrier.deceleration"] or 0.0,
            settings["barrier.standoff"] / 2,
            tolls,
            settings["barrier.cornering"],
            settings["barrier.alpha"],
            max(1 - share if time and not any(tolls) else 0.0, settings["barrier.alpha"]),
        )

    def speed_toll(self, turn_rate: float) -> float:
        """Return the margin that each m/s adds, at a turn rate."""
        return self.tolls[0] + self.cornering * turn_rate * turn_rate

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

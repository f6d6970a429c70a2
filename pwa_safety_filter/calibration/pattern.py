"""Commands that make a good log: steps, reversals, rests and calm walking, near one spot."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.planar import turned

_BOLDEST = 1.15  # the sticks' length. All three at their ends can trip a gait.
_WARM_UP = 20.0  # seconds over which the pattern grows to its full size


class Pattern:
    """A planner that turns back toward `centre` once it is `roam` metres away."""

    def __init__(self, settings: Settings, centre: Vector, roam: float, seed: int = 0):
        self._lower = np.array(settings["robot.min_velocity"])
        self._upper = np.array(settings["robot.max_velocity"])
        self._centre, self._roam, self._rng = (
            np.array(centre[:2]),
            roam,
            np.random.default_rng(seed),
        )
        self._stick: Array = np.zeros(3)
        self._from: Array = np.zeros(3)
        self._first = self._since = self._until = math.nan
        self._blend = 0.0  # seconds over which the sticks move

    def __call__(self, time: float, pose: Array) -> Array:
        if math.isnan(self._first):
            self._first = self._since = self._until = time
        home = turned((*(self._centre - pose[:2]), 0.0), -pose[2])[:2]
        away = math.hypot(*home) > self._roam
        leaving = away and self._stick[:2] @ home < 0 and time - self._since > 0.3
        if time >= self._until or leaving:
            self._from, self._since = self._now(time), time
            self._next(time)
            if away:
                self._stick[:2] = np.copysign(self._stick[:2], home)
        stick = self._now(time) * min(0.3 + (time - self._first) / _WARM_UP, 1.0)
        return np.abs(stick) * np.where(stick > 0, self._upper, self._lower)

    def _now(self, time: float) -> Array:
        share = min((time - self._since) / self._blend, 1.0) if self._blend else 1.0
        return self._from + share * (self._stick - self._from)

    def _next(self, time: float) -> None:
        rng, kind = self._rng, self._rng.random()
        signs, self._blend = rng.choice((-1.0, 1.0), 3), 0.0
        self._until = time + rng.uniform(0.7, 2.2)
        if kind < 0.15:  # a rest
            self._stick = np.zeros(3)
        elif kind < 0.4:  # calm walking
            self._stick, self._blend = signs * rng.random(3) * (1, 0.4, 0.5), rng.uniform(0, 0.8)
        elif kind < 0.6:  # one axis alone
            self._stick = signs * rng.uniform(0.3, 1) * np.eye(3)[rng.integers(3)]
        elif kind < 0.7:  # a reversal
            self._stick = -self._stick
        elif kind < 0.85:
            self._stick = signs * rng.random(3)
        else:  # to the ends
            self._stick = signs * (rng.random(3) < 0.8)
        self._stick /= max(math.hypot(*self._stick) / _BOLDEST, 1.0)

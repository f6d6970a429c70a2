"""Simple bases for the benchmarks, which the filter knows only through a calibration."""

import math

import numpy as np

from benchmarks.common import GO2
from pwa_safety_filter.geometry.se2 import turned
from pwa_safety_filter.sim.analytic_plants import LaggedPlant

QUIET = {
    "robot.max_velocity": GO2["robot.max_velocity"],
    "robot.response_time": 0.1,
    "robot.delay": 0.1,
    "noise.std": [0.0005, 0.0005, 0.001],
    "risk.epsilon": 0.1,
    "risk.horizon": 10,
}
HEAVY = {**QUIET, "robot.max_acceleration": [0.3, 0.3, 1.0]}
WEAK_BRAKES = {
    **QUIET,
    "robot.max_acceleration": [2.0, 2.0, 6.0],
    "robot.max_deceleration": [0.4, 0.4, 6.0],
}
SWAY, SWAY_TIME = 0.03, 0.5  # a share of the speed, and the seconds for which it lasts


class SwayingPlant(LaggedPlant):
    """Its pose also drifts along each axis at a random 3% of its speed, which no model has."""

    def reset(self, pose, seed=0):
        super().reset(pose, seed)
        self._sway = np.zeros(3)

    def _move(self, command, duration):
        super()._move(command, duration)
        fade = math.exp(-duration / SWAY_TIME)
        self._sway = fade * self._sway + math.sqrt(1 - fade * fade) * self._rng.normal(size=3)
        drift = SWAY * math.hypot(*self.velocity[:2]) * duration * self._sway
        self.pose = self.pose + turned(drift, self.pose[2])

"""Where the robot will be when the next command starts to act, and how noisy it is then."""

from __future__ import annotations

import math
from typing import NamedTuple

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.model.disturbance import NoiseFeatures

UNSTEADINESS_FADES = 0.4
"""Time constant of the memory of surprises, s."""

LEVER = 0.3
"""A surprise in the yaw rate counts as one in the speed of a point this far out, m."""


class PredictedState(NamedTuple):
    """The state in which the next command finds the robot."""

    pose: Vector  # (x, y, yaw) in the map frame
    velocity: Vector  # (vx, vy, wz) in the body frame
    features: NoiseFeatures
    lasting_velocity: Vector = ZERO  # the mean of about the last second


class StatePredictor:
    """Carries a measurement through the commands that have not shown in it yet."""

    def __init__(self) -> None:
        self._surprise = 0.0  # a fading mean square of measured less expected velocity

    def predict(
        self,
        history: CommandHistory,
        pose: Vector,
        velocity: Vector | None,
        window: float,
        age: float,
    ) -> PredictedState:
        """Call it once a period. With no `velocity`, the model's own is taken.

        `velocity` is a mean over `window` seconds. A mean trails the truth, so the model supplies
        the change since, and the measurement supplies what the model missed.
        """
        dynamics = history.dynamics
        unseen = dynamics.delay + age
        now, mean = history.expected(unseen, window)
        if velocity is not None:
            ex, ey, ew = velocity[0] - mean[0], velocity[1] - mean[1], velocity[2] - mean[2]
            square = ex * ex + ey * ey + (LEVER * ew) ** 2
            fade = math.exp(-dynamics.period / UNSTEADINESS_FADES)
            self._surprise = square + fade * (self._surprise - square)
            now = now[0] + ex, now[1] + ey, now[2] + ew
        for command, duration in history.sent(unseen):
            pose, now = dynamics.advance(pose, now, command, duration)
        speed = math.hypot(now[0], now[1])
        features = NoiseFeatures(speed, abs(now[2]), history.strain, math.sqrt(self._surprise))
        return PredictedState(pose, now, features, history.lasting_velocity)

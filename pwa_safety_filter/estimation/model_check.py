"""Notices when the odometry and the commands that were sent disagree grossly.

The model gives each axis a band of plausible velocities: what it expected lately, at any gain from
LEAST_GAIN to MOST_GAIN. Travel outside the band is summed, less an allowance (Page's CUSUM). Sway
cancels in the sum, a stumble or a jump is too short to fill it, and a lasting fault is not.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.estimation.stall_detector import StallDetector
from pwa_safety_filter.estimation.velocity_estimator import MeanVelocity
from pwa_safety_filter.geometry.se2 import TimedPose

LEAST_GAIN, MOST_GAIN = 0.35, 1.6
LATE = 0.45
"""The base may answer this many seconds after the model, or with no delay."""

FROZEN_TIME, FROZEN_TRAVEL = 0.6, 0.12
"""A pose that does not change at all is an alarm after so many seconds, and metres expected."""

STALLED_TIME = 1.0
"""An axis that shows under LEAST_GAIN of a walk is an alarm after so many seconds more."""

_LEVERS = (1.0, 1.0, 0.4)  # m, to put the yaw in the unit of the others
_ALLOWANCE, _COUPLING = 0.03, 0.15  # m/s, and the share of all expected motion that is added to it
_STEEPEST = 0.6  # m/s; a larger excess counts as this, so that one jump cannot fill the sum
_ALARM = 0.3  # m
_EVERY = 0.1  # s
_MOVING = 0.05  # m/s
_SET_OFF = 0.04  # m from where the base rested
_RESTED = 1.0  # s after which a base may have sat down
_CROSSTALK = 0.3


class ModelCheck:
    """`alarm` is empty, or says what was expected and what was seen. It never clears by itself."""

    def __init__(self) -> None:
        self.alarm = ""
        self.unobserved_travel: Vector = (0.0, 0.0, 0.0)
        """How far the robot may have gone along x, y and yaw without the odometry showing it."""
        self._stalls = StallDetector(), StallDetector(), StallDetector()
        self._expected: deque[Vector] = deque()
        # For the poses and for the twist: each axis too fast, then each too slow.
        self._sums = [0.0] * 6, [0.0] * 6
        self._due = 0.0  # seconds since the sums were last added to
        self._newest: TimedPose | None = None
        self._frozen = self._missed = 0.0  # seconds and metres
        self._origin: TimedPose | None = None  # where it rested
        self._rested = math.inf  # s for which the base was told to stand
        self._waited: float | None = 0.0  # s for which it has not moved since; None once it has

    @property
    def is_waiting(self) -> bool:
        """Whether the base is slow to set off, but may still be standing up."""
        return (self._waited or 0.0) > LATE

    def update(
        self,
        history: CommandHistory,
        newest: TimedPose | None,
        differenced: MeanVelocity | None,
        twist: MeanVelocity | None,
        age: float,
        stand_up_time: float = 0.0,
    ) -> float:
        """Judge one period. Return for how long the pose has stood still against expectation.

        `differenced` is what the poses show, and `twist` what the odometry says. `age` is in s.
        A base that was at rest may take `stand_up_time` seconds to move at all.
        """
        dynamics = history.dynamics
        unseen, period = dynamics.delay + age, dynamics.period
        now, mean = history.expected(unseen, differenced.window if differenced else 0.0)
        self._follow_start(now, newest, period, stand_up_time)
        self._due += period
        if self._due >= _EVERY - 1e-9:
            self._expected.append(mean)
            while (len(self._expected) - 2) * self._due >= LATE:
                self._expected.popleft()
            vx, vy, wz = zip(history.next_velocity, *self._expected, strict=True)
            bands = (min(vx), max(vx)), (min(vy), max(vy)), (min(wz), max(wz))
            if differenced:
                stalled = self._stalled(bands, mean, differenced.velocity)
                if self._sum(self._sums[0], bands, differenced.velocity) > _ALARM or stalled:
                    self._raise(mean, f"the odometry's poses show {_words(differenced.velocity)}")
            if twist and self._sum(self._sums[1], bands, twist.velocity) > _ALARM:
                self._raise(mean, f"the odometry's twist shows {_words(twist.velocity)}")
            self._due = 0.0

        speed = _speed(now)
        last, self._newest = self._newest, newest
        if not (last and newest and last[1:] == newest[1:]):
            self._frozen = self._missed = 0.0
        elif speed > _MOVING or self._frozen:
            elapsed = newest.stamp - last.stamp
            self._frozen += elapsed * (speed > _MOVING)
            self._missed += speed * elapsed
            if self._frozen > FROZEN_TIME and self._missed > FROZEN_TRAVEL:
                self._raise(now, f"the pose has been frozen for {self._frozen:.1f} s")
        return self._frozen

    def _follow_start(
        self, expected: Vector, pose: TimedPose | None, period: float, patience: float
    ) -> None:
        is_asked = _speed(expected) > _MOVING
        self._rested = 0.0 if is_asked else self._rested + period
        is_in_doubt = self._frozen or any(self.unobserved_travel)
        if self._rested > _RESTED and self._waited is None and not is_in_doubt:
            self._waited = 0.0
        if self._waited is None or pose is None:
            return
        origin = self._origin = self._origin if self._waited and self._origin else pose
        self._waited += period * is_asked
        if self._waited >= patience:
            self._waited = None
        elif _speed(np.subtract(pose[1:], origin[1:]).tolist()) > _SET_OFF:
            if self.is_waiting:  # it is up, and what it missed is no fault
                self._sums = [0.0] * 6, [0.0] * 6
                self._stalls = StallDetector(), StallDetector(), StallDetector()
            self._waited = None

    def _sum(self, sums: list[float], bands: Sequence[Vector], seen: Vector) -> float:
        """Add each axis's excess over its band, and below it. Return the largest sum."""
        (x0, x1), (y0, y1), (w0, w1) = bands
        allowance = _ALLOWANCE + _COUPLING * (
            max(-x0, x1) + max(-y0, y1) + _LEVERS[2] * max(-w0, w1)
        )
        for i, (low, high) in enumerate(bands):
            above = seen[i] - high * (MOST_GAIN if high > 0 else LEAST_GAIN)
            below = low * (MOST_GAIN if low < 0 else LEAST_GAIN) - seen[i]
            for k, excess in ((i, above), (i + 3, below)):
                if excess > 0 or sums[k]:
                    change = self._due * min(_LEVERS[i] * excess - allowance, _STEEPEST)
                    sums[k] = max(sums[k] + change, 0.0)
        return max(sums)

    def _stalled(self, bands: Sequence[Vector], mean: Vector, seen: Vector) -> bool:
        """Update the stalls and `unobserved_travel`. Tell whether one has lasted too long."""
        for i, ((low, high), stall) in enumerate(zip(bands, self._stalls, strict=True)):
            # A slight error of the heading can hide a slow axis behind a fast one.
            sure = _LEVERS[i] * abs(mean[i]) - _CROSSTALK * abs(mean[i == 0])
            sure = math.copysign(sure, mean[i]) if sure > 0 and low * high > 0 else 0.0
            stall.update(sure, _LEVERS[i] * seen[i], LEAST_GAIN, self._due)
        x, y, yaw = self._stalls
        self.unobserved_travel = (
            x.unobserved_travel,
            y.unobserved_travel,
            yaw.unobserved_travel / _LEVERS[2],
        )
        return max(x.seconds, y.seconds, yaw.seconds) > STALLED_TIME

    def _raise(self, expected: Vector, seen: str) -> None:
        if not (self.alarm or self._waited):
            self.alarm = f"the commands sent should give {_words(expected)}, but {seen}"


def _speed(velocity: Vector) -> float:
    return math.hypot(velocity[0], velocity[1], _LEVERS[2] * velocity[2])


def _words(velocity: Vector) -> str:
    vx, vy, wz = (round(value, 2) + 0 for value in velocity)
    return f"vx {vx:.2f} m/s, vy {vy:.2f} m/s, wz {wz:.2f} rad/s"

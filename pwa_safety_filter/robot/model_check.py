"""Notices when the odometry and the commands that were sent disagree grossly.

The model gives each axis a band of plausible velocities: what it expected lately, at any gain from
LEAST_GAIN to MOST_GAIN. Travel outside the band is summed, less an allowance (Page's CUSUM). Sway
cancels in the sum, a stumble or a jump is too short to fill it, and a lasting fault is not.
"""

from __future__ import annotations

import math
from collections import deque

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.robot.history import History

WORD = "model_mismatch"

LEAST_GAIN, MOST_GAIN = 0.5, 1.6
EARLY, LATE = 0.1, 0.45
"""The base may answer this many seconds before and after the model."""

FROZEN_TIME, FROZEN_TRAVEL = 0.6, 0.12
"""A pose that does not change at all is an alarm after so many seconds, and metres expected."""

_LEVERS = (1.0, 1.0, 0.4)  # m, to put the yaw in the unit of the others
_ALLOWANCE, _COUPLING = 0.03, 0.15  # m/s, and the share of all expected motion that is added to it
_STEEPEST = 0.6  # m/s; a larger excess counts as this, so that one jump cannot fill the sum
_ALARM = 0.3  # m
_MOVING = 0.05  # m/s

Twist = tuple[Vector, float]
"""A body-frame velocity, and the seconds that it is a mean over."""


class ModelCheck:
    """`alarm` is empty, or says what was expected and what was seen. It never clears by itself."""

    def __init__(self) -> None:
        self.alarm = ""
        self._expected: deque[Vector] = deque()
        self._sums = [[0.0] * 6, [0.0] * 6]  # for poses and for twists: too fast and too slow by axis
        self._pose: Vector | None = None
        self._frozen = self._missed = 0.0  # seconds and metres

    def update(
        self,
        history: History,
        pose: Vector | None,
        differenced: Twist | None,
        twist: Twist | None,
        age: float,
    ) -> float:
        """Judge one period. Return for how long the pose has stood still against expectation."""
        drive = history.drive
        unseen, period = drive.delay + age, drive.period
        now, mean = history.expected(unseen, differenced[1] if differenced else 0.0)
        recent = self._expected
        recent.append(mean)
        while (len(recent) - 2) * period >= LATE:
            recent.popleft()
        soon = history.expected(max(unseen - EARLY, 0.0), 0.0)[0]
        axes = list(zip(now, soon, *recent, strict=True))
        lows, highs = list(map(min, axes)), list(map(max, axes))
        activity = sum(k * max(-a, b) for k, a, b in zip(_LEVERS, lows, highs, strict=True))
        allowance = _ALLOWANCE + _COUPLING * activity

        for source, measured, sums in zip(("poses", "twist"), (differenced, twist), self._sums, strict=True):
            if measured is None:
                continue
            for i, (seen, low, high, lever) in enumerate(zip(measured[0], lows, highs, _LEVERS, strict=True)):
                above = seen - high * (MOST_GAIN if high > 0 else LEAST_GAIN)
                below = low * (MOST_GAIN if low < 0 else LEAST_GAIN) - seen
                for k, excess in ((i, above), (i + 3, below)):
                    total = sums[k] + period * min(lever * excess - allowance, _STEEPEST)
                    sums[k] = total if total > 0 else 0.0
            if max(sums) > _ALARM:
                self._raise(mean, f"the odometry's {source} show {_words(measured[0])}")

        speed = math.hypot(now[0], now[1], _LEVERS[2] * now[2])
        if pose == self._pose and speed > _MOVING:
            self._frozen, self._missed = self._frozen + period, self._missed + speed * period
            if self._frozen > FROZEN_TIME and self._missed > FROZEN_TRAVEL:
                self._raise(now, f"the pose has been frozen for {self._frozen:.1f} s")
        elif pose != self._pose:
            self._pose, self._frozen, self._missed = pose, 0.0, 0.0
        return self._frozen

    def _raise(self, expected: Vector, seen: str) -> None:
        self.alarm = self.alarm or f"{WORD}: the commands sent should give {_words(expected)}, but {seen}"


def _words(velocity: Vector) -> str:
    vx, vy, wz = (round(value, 2) + 0 for value in velocity)
    return f"vx {vx:.2f} m/s, vy {vy:.2f} m/s, wz {wz:.2f} rad/s"

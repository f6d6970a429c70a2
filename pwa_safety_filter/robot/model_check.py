"""Notices when the odometry and the commands that were sent disagree grossly.

The model gives each axis a band of plausible velocities: what it expected lately, at any gain from
LEAST_GAIN to MOST_GAIN. Travel outside the band is summed, less an allowance (Page's CUSUM). Sway
cancels in the sum, a stumble or a jump is too short to fill it, and a lasting fault is not.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.robot.history import History

MISMATCH = "model_mismatch"

LEAST_GAIN, MOST_GAIN = 0.5, 1.6
LATE = 0.45
"""The base may answer this many seconds after the model, or with no delay."""

FROZEN_TIME, FROZEN_TRAVEL = 0.6, 0.12
"""A pose that does not change at all is an alarm after so many seconds, and metres expected."""

_LEVERS = (1.0, 1.0, 0.4)  # m, to put the yaw in the unit of the others
_ALLOWANCE, _COUPLING = 0.03, 0.15  # m/s, and the share of all expected motion that is added to it
_STEEPEST = 0.6  # m/s; a larger excess counts as this, so that one jump cannot fill the sum
_ALARM = 0.3  # m
_EVERY = 0.1  # s
_MOVING = 0.05  # m/s

Twist = tuple[Vector, float]
"""A body-frame velocity, and the seconds that it is a mean over."""


class ModelCheck:
    """`alarm` is empty, or says what was expected and what was seen. It never clears by itself."""

    def __init__(self) -> None:
        self.alarm = ""
        self._expected: deque[Vector] = deque()
        self._sums = {"poses": [0.0] * 6, "twist": [0.0] * 6}  # too fast, then too slow, by axis
        self._due = 0.0  # seconds since the sums were last added to
        self._newest: Vector | None = None
        self._frozen = self._missed = 0.0  # seconds and metres

    def update(
        self,
        history: History,
        newest: Vector | None,
        differenced: Twist | None,
        twist: Twist | None,
        age: float,
    ) -> float:
        """Judge one period. Return for how long the pose has stood still against expectation.

        `newest` is the last (stamp, x, y, yaw), and `differenced` what the poses show.
        """
        drive = history.drive
        unseen, period = drive.delay + age, drive.period
        now, mean = history.expected(unseen, differenced[1] if differenced else 0.0)
        self._due += period
        if self._due >= _EVERY - 1e-9:
            self._expected.append(mean)
            while (len(self._expected) - 2) * self._due >= LATE:
                self._expected.popleft()
            vx, vy, wz = zip(history.next_velocity, *self._expected, strict=True)
            bands = (min(vx), max(vx)), (min(vy), max(vy)), (min(wz), max(wz))
            for source, measured in (("poses", differenced), ("twist", twist)):
                if measured and self._sum(self._sums[source], bands, measured[0]) > _ALARM:
                    self._raise(mean, f"the odometry's {source} show {_words(measured[0])}")
            self._due = 0.0

        speed = math.hypot(now[0], now[1], _LEVERS[2] * now[2])
        last, self._newest = self._newest, newest
        if not (last and newest and last[1:] == newest[1:]):
            self._frozen = self._missed = 0.0
        elif speed > _MOVING:
            elapsed = newest[0] - last[0]
            self._frozen, self._missed = self._frozen + elapsed, self._missed + speed * elapsed
            if self._frozen > FROZEN_TIME and self._missed > FROZEN_TRAVEL:
                self._raise(now, f"the pose has been frozen for {self._frozen:.1f} s")
        return self._frozen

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

    def _raise(self, expected: Vector, seen: str) -> None:
        self.alarm = (
            self.alarm
            or f"{MISMATCH}: the commands sent should give {_words(expected)}, but {seen}"
        )


def _words(velocity: Vector) -> str:
    vx, vy, wz = (round(value, 2) + 0 for value in velocity)
    return f"vx {vx:.2f} m/s, vy {vy:.2f} m/s, wz {wz:.2f} rad/s"

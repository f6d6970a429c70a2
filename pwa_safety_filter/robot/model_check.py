"""Notices when the odometry and the commands that were sent disagree grossly.

The model gives each axis a band of plausible velocities: what it expected lately, at any gain from
LEAST_GAIN to MOST_GAIN. Travel outside the band is summed, less an allowance (Page's CUSUM). Sway
cancels in the sum, a stumble or a jump is too short to fill it, and a lasting fault is not.

A stop that waited for the alarm could come too late. So travel that was expected and not seen also
widens the margin for braking from the first step on.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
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
_CRAWLING, _MOVING, _BRISK, _SWAY = 0.01, 0.05, 0.12, 0.4  # m/s
_NO_DOUBT, _MOST = 0.02, 0.5  # m of unseen travel
_FORGIVEN, _CROSSTALK = 0.8, 0.3

Twist = tuple[Vector, float]
"""A body-frame velocity, and the seconds that it is a mean over."""


class ModelCheck:
    """`alarm` is empty, or says what was expected and what was seen. It never clears by itself."""

    def __init__(self) -> None:
        self.alarm = ""
        self.doubt: Vector = (0.0, 0.0, 0.0)
        """How far the robot may have gone along x, y and yaw without the odometry showing it."""
        self._stalls = [0.0, 0.0, 0.0]
        self._expected: deque[Vector] = deque()
        self._sums: dict[str, list[float]] = defaultdict(
            lambda: [0.0] * 6
        )  # too fast, then too slow, by axis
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
            for source, measured in (("poses show", differenced), ("twist shows", twist)):
                if measured and self._sum(self._sums[source], bands, measured[0]) > _ALARM:
                    self._raise(mean, f"the odometry's {source} {_words(measured[0])}")
            if differenced and self._stall(bands, mean, differenced[0]) > _ALARM:
                self._raise(mean, f"the odometry's poses show {_words(differenced[0])}")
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

    def _stall(self, bands: Sequence[Vector], mean: Vector, seen: Vector) -> float:
        """Add the travel that was surely expected and not seen, and set `doubt` by it.

        Return the largest such sum of an axis that is expected to move briskly.
        """
        largest, stalls = 0.0, self._stalls
        for i, (low, high) in enumerate(bands):
            # An axis is in doubt only if it has been asked to move one way for a while. A slow
            # axis may be lost in a fast one, by a slight error of the heading.
            sure = _LEVERS[i] * mean[i] if low * high > 0 else 0.0
            sure -= math.copysign(min(_CROSSTALK * abs(mean[i == 0]), abs(sure)), sure)
            shown = _LEVERS[i] * seen[i] / LEAST_GAIN
            if abs(sure) > _CRAWLING:
                ahead = math.copysign(1.0, sure)
                # A sum the other way is worked off; this way it cannot fall below zero.
                least = min(ahead * stalls[i], 0.0)
                missing = min(ahead * (sure - shown), abs(sure) + _SWAY)
                stalls[i] = ahead * min(max(ahead * stalls[i] + missing * self._due, least), _MOST)
                if abs(sure) > _BRISK:
                    largest = max(largest, abs(stalls[i]))
            if stalls[i] and abs(shown) > max(abs(sure), 2 * _BRISK):  # the odometry is alive
                stalls[i] *= _FORGIVEN
        self.doubt = [
            max(abs(s) - _NO_DOUBT, 0.0) / k for s, k in zip(stalls, _LEVERS, strict=True)
        ]
        return largest

    def _raise(self, expected: Vector, seen: str) -> None:
        self.alarm = (
            self.alarm
            or f"{MISMATCH}: the commands sent should give {_words(expected)}, but {seen}"
        )


def _words(velocity: Vector) -> str:
    vx, vy, wz = (round(value, 2) + 0 for value in velocity)
    return f"vx {vx:.2f} m/s, vy {vy:.2f} m/s, wz {wz:.2f} rad/s"

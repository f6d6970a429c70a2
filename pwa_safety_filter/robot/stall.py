"""Travel along one axis that the commands should have caused, and the odometry does not show.

Either the base did not move, or it moved unseen. Braking must allow for the second at once, since
a stop that waited for an alarm could come too late.
"""

from __future__ import annotations

import math

_CRAWLING, _ALIVE, _BRISK = 0.01, 0.06, 0.12  # m/s
_STEEPEST = 0.4  # m/s by which one period may add more than was expected, so a jump counts little
_NOISE, _NOTABLE, _MOST = 0.02, 0.15, 0.5  # m
_BOLDER = 1.5  # the base may be this much faster than the model
_SMOOTHING = 0.5  # s


class Stall:
    """`unseen` is signed, in metres. `seconds` is for how long it has been notable at a walk."""

    def __init__(self) -> None:
        self.unseen = self.seconds = 0.0
        self._seen = 0.0  # smoothed, so that jitter does not pass for motion

    @property
    def doubt(self) -> float:
        """How far the robot may be from where the odometry puts it, m."""
        return _BOLDER * max(abs(self.unseen) - _NOISE, 0.0)

    def update(self, expected: float, seen: float, least_gain: float, elapsed: float) -> None:
        """Add one period. `expected` is zero unless the axis has surely been moving one way."""
        share = min(elapsed / _SMOOTHING, 1.0)
        self._seen += share * (seen - self._seen)
        if abs(expected) > _CRAWLING:
            ahead = math.copysign(1.0, expected)
            missing = min(ahead * (expected - seen / least_gain), abs(expected) + _STEEPEST)
            # What was missed the other way is worked off; this way the sum stops at zero.
            before = ahead * self.unseen
            self.unseen = ahead * min(max(before + missing * elapsed, min(before, 0.0)), _MOST)
        if abs(self._seen) > max(_ALIVE, least_gain * abs(expected)) < abs(seen):
            self.unseen *= 1 - share
        notable = abs(self.unseen) > _NOTABLE and abs(expected) > _BRISK
        self.seconds = self.seconds + elapsed if notable else 0.0

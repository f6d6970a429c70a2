"""Travel along one axis that the commands should have caused, and the odometry does not show.

Either the base did not move, or it moved unseen. Braking must allow for the second at once, since
a stop that waited for an alarm could come too late. But many bases are slow to answer a small
command from rest. So a stall counts as unobserved travel only if it began abruptly, or under a
brisk command.
"""

from __future__ import annotations

import math

_WALKING, _BRISK = 0.12, 0.5  # m/s
_JITTER, _RECOIL, _NOTABLE, _MOST = 0.02, 0.03, 0.2, 1.5  # m
_PATIENCE = 6.0  # times as long below a brisk walk: after braking, a gait can dawdle for seconds
_BOLDER = 1.3  # the base may be this much faster than the model
_ABRUPT, _RECENT = 0.7, 0.25  # this share of the expected speed was seen so few seconds ago
_STEADY, _LATELY = 0.35, 1.0  # s in place of that, unless the walk has slowed within so many s


class StallDetector:
    """A stall begins when too little of a walk shows, and ends when the odometry moves again.

    `seconds` is for how long it has been notable.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._expected = self._seen = 0.0  # the signed travel since the stall began, m
        self._furthest = 0.0  # that was seen, the expected way
        self._following = math.inf  # seconds since the odometry last kept up
        self._lately = 0.0  # a fading mean of the expected speed
        self._suspect = False

    @property
    def unobserved_travel(self) -> float:
        """How far the robot may be from where the odometry puts it, m."""
        unseen = abs(self._expected - self._seen) - _JITTER
        return min(_BOLDER * unseen, _MOST) if self._suspect and unseen > 0 else 0.0

    def update(self, expected: float, seen: float, least_gain: float, elapsed: float) -> None:
        """Add one period. `expected` is zero unless the axis has surely been moving one way."""
        speed = abs(expected)
        kept_up = seen * expected > _ABRUPT * speed * speed
        self._following = 0.0 if kept_up else self._following + elapsed
        self._lately += (speed - self._lately) * min(elapsed / _LATELY, 1.0)
        recent = _STEADY if speed >= self._lately else _RECENT
        if not self._expected and not (speed > _WALKING and abs(seen) < least_gain * speed):
            return
        self._suspect |= speed > _BRISK or (not self._expected and self._following < recent)
        self._expected += expected * elapsed
        self._seen += seen * elapsed
        # What holds the robot back must come to an alarm too, or nobody would know why.
        notable = (
            abs(self._expected) > _NOTABLE and speed > _WALKING
        ) or self.unobserved_travel > _NOTABLE
        counted = elapsed if speed > _BRISK else elapsed / _PATIENCE
        self.seconds = self.seconds + counted if notable else 0.0
        # Motion the wrong way is a sign of life too, and is left to the other check.
        ahead = math.copysign(self._seen, self._seen * self._expected)
        self._furthest = max(self._furthest, ahead)
        shown = ahead > max(least_gain * abs(self._expected), _JITTER)
        if shown or ahead < self._furthest - _RECOIL or abs(seen) > max(speed / 2, 1.5 * _WALKING):
            self._expected = self._seen = self._furthest = self.seconds = 0.0
            self._suspect = False

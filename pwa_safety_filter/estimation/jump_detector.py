"""Tells a jump of the odometry's frame from motion of the robot."""

from __future__ import annotations

import math

from pwa_safety_filter.geometry.se2 import TimedPose
from pwa_safety_filter.model.velocity_limits import TopSpeeds

HEADROOM = 1.5
"""A robot overshoots its top speeds by at most this factor."""
JITTER = 0.15
"""Noise explains this much of the step between two poses, in metres or radians."""
BURST = 0.09
"""Poses within this many seconds after a gap may have been measured during it."""


class JumpDetector:
    """A jump is a step between two poses that the robot could not have made in the time."""

    def __init__(self) -> None:
        self._gap = self._gap_end = 0.0  # the longest recent time between two poses, and its end

    def is_jump(self, before: TimedPose, after: TimedPose, top: TopSpeeds) -> bool:
        """Judge the step to a new pose. Call it for each pose, in order."""
        elapsed = abs(after.stamp - before.stamp)
        if elapsed >= self._gap or not 0 <= after.stamp - self._gap_end <= BURST:
            self._gap, self._gap_end = elapsed, after.stamp
        moved = math.hypot(after.x - before.x, after.y - before.y)
        turned = abs(math.remainder(after.yaw - before.yaw, math.tau))
        time = HEADROOM * self._gap
        return moved > top.linear * time + JITTER or turned > top.angular * time + JITTER

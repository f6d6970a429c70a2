"""Velocity from successive poses, for drivers whose twist cannot be trusted."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.estimation.jump_detector import HEADROOM, JITTER, JumpDetector
from pwa_safety_filter.geometry.se2 import Pose, TimedPose, compose
from pwa_safety_filter.model.velocity_limits import TopSpeeds

WINDOW = 0.09
"""Poses are differenced over at least this many seconds, so that a burst of stamps is harmless."""

LONGEST_GAP = 1.5
"""Seconds after which a pose says nothing about the present velocity."""

SAME_TIME = 0.045
"""Seconds by which two datings of one measurement may differ."""


_REPEATS, _ROLLING = 0.5, 0.1  # for so many seconds, and from so many m/s


class MeanVelocity(NamedTuple):
    """A velocity (vx, vy, wz) in the body frame, which is a mean over `window` seconds."""

    velocity: Vector
    window: float


class VelocityEstimator:
    """Differences poses. A jump of their frame does not show as speed."""

    def __init__(self) -> None:
        self._poses: deque[TimedPose] = deque(maxlen=1024)  # with the yaw unwrapped
        self._jumps = JumpDetector()
        self.newest: TimedPose | None = None
        """The last pose as it was given."""

    def update(self, stamp: float, pose: Vector, top: TopSpeeds) -> bool:
        """Add a pose (x, y, yaw) that was true at `stamp` seconds. Tell whether it is a jump."""
        poses, last, new = self._poses, self.newest, TimedPose(stamp, *pose)
        self.newest, jumped = new, False
        if last and last[1:] == new[1:] and 0 <= stamp - poses[-1].stamp < _REPEATS:
            (vx, vy, wz), _ = self._rates(top)
            if math.hypot(vx, vy, wz / 3) > _ROLLING:
                return False  # no robot stops dead: the driver repeats its last pose
        if poses:
            last = poses[-1]
            if -SAME_TIME < stamp - last.stamp < 0:
                stamp = last.stamp
            yaw = last.yaw + math.remainder(new.yaw - last.yaw, math.tau)
            new = TimedPose(stamp, new.x, new.y, yaw)
            jumped = self._jumps.is_jump(last, new, top)
            if not 0 <= stamp - last.stamp <= LONGEST_GAP:
                poses.clear()
            elif jumped:
                self._follow_jump(new, top)
        poses.append(new)
        while len(poses) > 2 and stamp - poses[1].stamp >= WINDOW:
            poses.popleft()
        return jumped

    def estimate(self, top: TopSpeeds) -> MeanVelocity | None:
        """Return the velocity; None while the poses span less than WINDOW."""
        if not self._poses or self._poses[-1].stamp - self._poses[0].stamp < WINDOW:
            return None
        (vx, vy, wz), window = self._rates(top)
        # On an arc, the chord is shorter than the way, and points along the mean heading.
        half = wz * window / 2
        heading, arc_over_chord = self._poses[-1].yaw - half, 1 + half * half / 6
        cos, sin = arc_over_chord * math.cos(heading), arc_over_chord * math.sin(heading)
        return MeanVelocity((cos * vx + sin * vy, cos * vy - sin * vx, wz), window)

    def _rates(self, top: TopSpeeds) -> tuple[Pose, float]:
        """Return the mean rates in the poses' frame, at most plausibly fast, and their span."""
        first, last = self._poses[0], self._poses[-1]
        window = max(last.stamp - first.stamp, WINDOW)
        vx, vy = (last.x - first.x) / window, (last.y - first.y) / window
        wz = (last.yaw - first.yaw) / window
        speed, fastest = math.hypot(vx, vy), HEADROOM * top.linear + JITTER
        share = fastest / speed if speed > fastest else 1.0
        fastest_turn = HEADROOM * top.angular + JITTER
        return (share * vx, share * vy, min(max(wz, -fastest_turn), fastest_turn)), window

    def _follow_jump(self, new: TimedPose, top: TopSpeeds) -> None:
        """Move the past rigidly, so that the new pose is where the motion so far would have led."""
        (vx, vy, wz), _ = self._rates(top)
        last = self._poses[-1]
        elapsed = new.stamp - last.stamp
        x, y, turn = last.x + vx * elapsed, last.y + vy * elapsed, new.yaw - last.yaw - wz * elapsed
        for _ in range(len(self._poses)):
            old = self._poses.popleft()
            moved = compose((new.x, new.y, turn), (old.x - x, old.y - y, old.yaw))
            self._poses.append(TimedPose(old.stamp, *moved))

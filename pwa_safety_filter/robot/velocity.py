"""Velocity from successive poses, for drivers whose twist cannot be trusted."""

from __future__ import annotations

import math
from collections import deque

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.planar import Pose

WINDOW = 0.09
"""Poses are differenced over at least this many seconds, so that a burst of stamps is harmless."""

LONGEST_GAP = 1.5
"""Seconds after which a pose says nothing about the present velocity."""

SAME_TIME = 0.045
"""Seconds by which two datings of one measurement may differ."""

_HEADROOM = 1.5  # a robot overshoots its commanded limits
_REPEATS, _ROLLING = 0.5, 0.1  # for so many seconds, and from so many m/s
_JITTER = 0.15  # metres or radians of a step that noise explains


def top_speeds(settings: Settings) -> tuple[float, float]:
    """Return the greatest speed (m/s) and yaw rate (rad/s) that the limits deliver."""
    names = "robot.min_velocity", "robot.max_velocity", "robot.gain"
    vx, vy, wz = (
        gain * max(-low, high)
        for low, high, gain in zip(*(settings[name] for name in names), strict=True)
    )
    return math.hypot(vx, vy), wz


class VelocityEstimator:
    """Differences poses, and takes a step that no robot could make for a jump of the frame."""

    def __init__(self, speed_limit: float, turn_limit: float):
        self._speed, self._turn = _HEADROOM * speed_limit, _HEADROOM * turn_limit
        self._poses: deque[tuple[float, float, float, float]] = deque(maxlen=1024)
        self.newest: Vector | None = None
        """The last (stamp, x, y, yaw) as it was given."""
        self._gap = self._gap_end = 0.0  # the longest recent time between two poses

    def continue_from(self, other: VelocityEstimator) -> None:
        """Take over another's poses."""
        self._poses, self._gap, self._gap_end = other._poses.copy(), other._gap, other._gap_end
        self.newest = other.newest

    def reset(self) -> None:
        """Forget all poses."""
        self._poses.clear()
        self.newest = None

    def update(self, stamp: float, pose: Vector) -> None:
        """Add a pose (x, y, yaw) that was true at `stamp` seconds, on any one clock."""
        poses, last = self._poses, self.newest
        self.newest = _, x, y, yaw = stamp, *pose
        if last and last[1:] == self.newest[1:] and 0 <= stamp - poses[-1][0] < _REPEATS:
            _, vx, vy, wz = self._rates()
            if math.hypot(vx, vy, wz / 3) > _ROLLING:
                return  # no robot stops dead: the driver repeats its last pose
        if poses:
            last_stamp, last_x, last_y, last_yaw = poses[-1]
            elapsed = stamp - last_stamp
            if -SAME_TIME < elapsed < 0:
                stamp, elapsed = last_stamp, 0.0
            yaw = last_yaw + math.remainder(yaw - last_yaw, math.tau)
            # The motion of a gap can show up in any step of the burst that follows it.
            if elapsed >= self._gap or not 0 <= stamp - self._gap_end <= WINDOW:
                self._gap, self._gap_end = elapsed, stamp
            if not 0 <= elapsed <= LONGEST_GAP:
                poses.clear()
            elif (
                math.hypot(x - last_x, y - last_y) > self._speed * self._gap + _JITTER
                or abs(yaw - last_yaw) > self._turn * self._gap + _JITTER
            ):
                self._follow_jump(elapsed, (x, y, yaw))
        poses.append((stamp, x, y, yaw))
        while len(poses) > 2 and stamp - poses[1][0] >= WINDOW:
            poses.popleft()

    def estimate(self) -> tuple[Pose, float] | None:
        """Return the mean twist in the body frame, and the seconds that it spans."""
        if not self._poses or self._poses[-1][0] - self._poses[0][0] < WINDOW:
            return None
        window, vx, vy, wz = self._rates()
        # On an arc, the chord is shorter than the way, and points along the mean heading.
        half = wz * window / 2
        heading, stretch = self._poses[-1][3] - half, 1 + half * half / 6
        cos, sin = stretch * math.cos(heading), stretch * math.sin(heading)
        return (cos * vx + sin * vy, cos * vy - sin * vx, wz), window

    def _rates(self) -> tuple[float, float, float, float]:
        """Return the span of the poses and the mean rates over it, no faster than is plausible."""
        first, last = self._poses[0], self._poses[-1]
        window = max(last[0] - first[0], WINDOW)
        vx, vy, wz = ((last[i] - first[i]) / window for i in (1, 2, 3))
        speed, most = math.hypot(vx, vy), self._speed + _JITTER
        share = most / speed if speed > most else 1.0
        most = self._turn + _JITTER
        return window, share * vx, share * vy, min(max(wz, -most), most)

    def _follow_jump(self, elapsed: float, pose: Pose) -> None:
        """Move the past rigidly, so that `pose` is where the motion so far would have led."""
        _, vx, vy, wz = self._rates()
        _, x, y, yaw = self._poses[-1]
        x, y, turn = x + vx * elapsed, y + vy * elapsed, pose[2] - yaw - wz * elapsed
        cos, sin = math.cos(turn), math.sin(turn)
        for _ in range(len(self._poses)):
            stamp, old_x, old_y, old_yaw = self._poses.popleft()
            dx, dy = old_x - x, old_y - y
            moved = pose[0] + cos * dx - sin * dy, pose[1] + sin * dx + cos * dy
            self._poses.append((stamp, *moved, old_yaw + turn))

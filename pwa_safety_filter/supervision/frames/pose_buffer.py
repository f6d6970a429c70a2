"""The body's recent poses, so that a reading can be placed by the pose at its own stamp."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from pwa_safety_filter.geometry.se3 import Transform3D

_SPAN = 3.0  # s
_SLACK = 0.005  # s by which a reading may be newer than the newest pose


class StampedPose(NamedTuple):
    """A pose, dated by the node's clock and by the odometry's own."""

    time: float  # s
    stamp: float  # s
    body: Transform3D  # in the levelled frame of the odometry


class PoseBuffer:
    """`poses` has the newest last."""

    def __init__(self) -> None:
        self.poses: deque[StampedPose] = deque(maxlen=4096)

    def add(self, pose: StampedPose) -> None:
        """Note a pose."""
        self.poses.append(pose)
        while pose.time - self.poses[0].time > _SPAN:
            self.poses.popleft()

    def nearest(self, moment: float) -> Transform3D:
        """Return the pose at a time, or at the nearer end of the buffer, which must have one."""
        return self.at(moment, False) or self.poses[-(moment > self.poses[0].time)].body

    def at(self, moment: float, by_stamp: bool) -> Transform3D | None:
        """Return the pose at a time, or a stamp; None if that is not within the buffer."""
        later, end = None, 0.0
        for pose in reversed(self.poses):
            start = pose.stamp if by_stamp else pose.time
            if start <= moment:
                if later is None:
                    return pose.body if moment - start <= _SLACK else None
                return pose.body.toward(later.body, (moment - start) / (end - start))
            later, end = pose, start
        return None

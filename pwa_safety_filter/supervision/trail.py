"""The body's recent poses, so that a reading can be placed by the pose at its own stamp."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from pwa_safety_filter.spatial import Placement

_SPAN = 3.0  # s
_SLACK = 0.005  # s by which a reading may be newer than the newest pose
_HEADROOM, _JITTER = 1.5, 0.3  # of the top speeds; m or rad


class Waymark(NamedTuple):
    """A pose, dated by the node's clock and by the odometry's own."""

    time: float
    stamp: float
    body: Placement


class Trail:
    """`marks` has the newest last."""

    def __init__(self) -> None:
        self.marks: deque[Waymark] = deque(maxlen=4096)

    def add(self, mark: Waymark) -> None:
        """Note a pose."""
        self.marks.append(mark)
        while mark.time - self.marks[0].time > _SPAN:
            self.marks.popleft()

    def lead(self, odom_stamps: str) -> float | None:
        """Return this clock less the odometry's, if that has one of its own."""
        if self.marks and odom_stamps == "arrival":
            return self.marks[-1].time - self.marks[-1].stamp
        return None

    def nearest(self, moment: float) -> Placement:
        """Return the pose at a time, or at the nearer end of the trail, which must have one."""
        return self.at(moment, False) or self.marks[-(moment > self.marks[0].time)].body

    def jumps_to(self, mark: Waymark, speed: float, turn_rate: float) -> bool:
        """Tell whether no robot with these top speeds could have come to a pose."""
        if not self.marks:
            return False
        last = self.marks[-1]
        # The motion of a gap can show up in any pose of the burst that follows it.
        elapsed = _HEADROOM * (abs(mark.time - last.time) + 0.1)
        turn = abs(math.remainder(mark.body.yaw - last.body.yaw, math.tau))
        moved = math.dist(mark.body[:2], last.body[:2])
        return moved > speed * elapsed + _JITTER or turn > turn_rate * elapsed + _JITTER

    def at(self, moment: float, by_stamp: bool) -> Placement | None:
        """Return the pose at a time, or a stamp; None if that is not within the trail."""
        later, end = None, 0.0
        for mark in reversed(self.marks):
            start = mark.stamp if by_stamp else mark.time
            if start <= moment:
                if later is None:
                    return mark.body if moment - start <= _SLACK else None
                return mark.body.toward(later.body, (moment - start) / (end - start))
            later, end = mark, start
        return None

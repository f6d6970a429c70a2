"""A docking server's commands, which may ignore obstacles: slowly, and not for long."""

from __future__ import annotations

import math

from pwa_safety_filter.core.arrays import Vector

BYPASSED = "obstacles are ignored on request; the guarantee does not hold"
_SHORTEST_ARM = 0.25  # m, so that a robot that is configured as a point turns slowly too
_PAUSE = 2.0  # s without such a command, after which the next begins a new manoeuvre


class Docking:
    """It only keeps the time. Once that has run out, the commands are checked like any other."""

    def __init__(self) -> None:
        self._began = self._last = -math.inf
        self._is_newest = False

    def note(self, now: float, is_docking: bool) -> None:
        """Take note of each command, from either input."""
        self._is_newest = is_docking
        if is_docking:
            if not 0 <= now - self._last <= _PAUSE:
                self._began = now
            self._last = now

    def passes(self, now: float, timeout: float) -> bool:
        """Tell whether the newest command is of a manoeuvre that is under `timeout` seconds old."""
        return self._is_newest and 0 <= now - self._began < timeout


def crawl_share(velocity: Vector, radius: float, max_speed: float) -> float:
    """Return the share of (vx, vy, wz) at which nothing within `radius` (m) is over `max_speed`."""
    vx, vy, wz = velocity
    speed = math.hypot(vx, vy) + abs(wz) * max(radius, _SHORTEST_ARM)
    return min(max_speed / speed, 1.0) if speed else 1.0

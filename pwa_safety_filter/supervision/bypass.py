"""Lets commands past the obstacles for docking: on request, slowly, and not for long."""

from __future__ import annotations

import math

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.model.velocity_limits import within_limits
from pwa_safety_filter.parameters import FilterConfig

_SHORTEST_ARM = 0.25  # m, so that a robot that is configured as a point turns slowly too


class Bypass:
    """It only keeps the time; `slowed` gives the command."""

    def __init__(self) -> None:
        self._span: tuple[float, float] | None = None

    def start(self, now: float, timeout: float) -> None:
        """Begin. Asking again does not put off the end."""
        if not self.left(now):
            self._span = now, now + timeout

    def end(self) -> None:
        """End it now."""
        self._span = None

    def left(self, now: float) -> float:
        """Return the seconds that remain: none, if the clock has gone back before the start."""
        if self._span and self._span[0] <= now < self._span[1]:
            return self._span[1] - now
        return 0.0

    def has_run_out(self, now: float) -> bool:
        """Tell, once, that it has ended by itself."""
        over = self._span is not None and not self.left(now)
        if over:
            self.end()
        return over


def slowed(nominal: Vector, config: FilterConfig, body: Footprint) -> Vector:
    """Return the command on the same arc, with no part of the body over `bypass.max_speed`."""
    command = within_limits(nominal, config.robot)
    vx, vy, wz = (v * max(gain, 1) for v, gain in zip(command, config.robot.gain, strict=True))

    speed = math.hypot(vx, vy) + abs(wz) * max(body.circumscribed_radius, _SHORTEST_ARM)
    share = min(config.bypass.max_speed / speed, 1.0) if speed else 1.0
    return tuple(share * value for value in command)

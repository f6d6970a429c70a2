"""Lets commands past the obstacles for docking: on request, slowly, and not for long."""

from __future__ import annotations

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.model.velocity_limits import within_limits
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.supervision.docking import crawl_share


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
    reached = [v * max(gain, 1) for v, gain in zip(command, config.robot.gain, strict=True)]
    share = crawl_share(reached, body.circumscribed_radius, config.bypass.max_speed)
    return tuple(share * value for value in command)

"""Lets commands past the obstacles for docking: on request, slowly, and not for long."""

from __future__ import annotations

import math

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters import Settings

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


def within_limits(command: Vector, settings: Settings) -> list[float]:
    """Clamp a command to the robot's limits."""
    limits = settings["robot.min_velocity"], settings["robot.max_velocity"]
    return [min(max(value, low), high) for value, low, high in zip(command, *limits, strict=True)]


def slowed(nominal: Vector, settings: Settings) -> Vector:
    """Return the command on the same arc, with no part of the body over `bypass.max_speed`."""
    command = within_limits(nominal, settings)
    vx, vy, wz = (v * max(gain, 1) for v, gain in zip(command, settings["robot.gain"], strict=True))
    reach = max(math.hypot(*corner) for corner in settings["robot.footprint"] or [(0, 0)])
    speed = math.hypot(vx, vy) + abs(wz) * max(reach + settings["robot.radius"], _SHORTEST_ARM)
    share = min(settings["bypass.max_speed"] / speed, 1.0) if speed else 1.0
    return tuple(share * value for value in command)

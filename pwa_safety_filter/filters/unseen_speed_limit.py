"""Slows the robot toward space that no sensor has seen, so that it can stop short of it."""

from __future__ import annotations

import math

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.filters.interface import Command
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.velocity_limits import SpeedCaps


def limit_toward_unseen(
    nominal: Vector, runs: Vector, dynamics: BaseDynamics, unseen_speed: float
) -> tuple[Command, SpeedCaps]:
    """Return the capped command, and the caps.

    `runs` are how far the body can go ahead, left, back and right within seen space (m). The robot
    may always go at `unseen_speed` (m/s).
    """
    gx, gy, _ = dynamics.gain
    ahead, left, back, right = speeds = [_stoppable_speed(run, dynamics) for run in runs]
    gains = gx, gy, gx, gy
    caps = SpeedCaps(*(max(v, unseen_speed) / g for v, g in zip(speeds, gains, strict=True)))
    ux = min(max(nominal[0], -caps.back), caps.ahead)
    uy = min(max(nominal[1], -caps.right), caps.left)
    along, across = back if ux < 0 else ahead, right if uy < 0 else left
    speed = math.hypot(gx * ux, gy * uy)
    if max(along, across) <= unseen_speed < speed:
        ux, uy = ux * unseen_speed / speed, uy * unseen_speed / speed
    return (ux, uy, nominal[2]), caps


def _stoppable_speed(run: float, dynamics: BaseDynamics) -> float:
    """Solve speed reaction_time + speed^2 / (2 deceleration) = run."""
    if run == math.inf:
        return run
    time = dynamics.reaction_time
    return 2 * run / (time + math.sqrt(time * time + 2 * run / dynamics.deceleration))

"""What was commanded, and what the model expected the base to do about it."""

from __future__ import annotations

import copy
import math
from collections import deque
from typing import Any

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.se2 import ZERO, Pose
from pwa_safety_filter.model.base_dynamics import BaseDynamics

LONGEST_AGE = 60.0
"""Seconds of past commands that are remembered, beyond the delay."""

STRAIN_FADES = 0.5
"""Time constant of the memory of strain, s."""

WALK_FADES = 1.0
"""The same of the memory of the velocity, s."""


class CommandHistory:
    """`commands` has one a period, the newest last. Before them the robot was told to rest.

    Times here count back from the moment when the next command will start to act.
    """

    def __init__(self, dynamics: BaseDynamics):
        self.dynamics = dynamics
        capacity = math.ceil((2 * LONGEST_AGE + dynamics.delay) / dynamics.period) + 1
        self.commands: deque[Vector] = deque(maxlen=capacity)
        # The model's odometer and velocity as each command starts to act, run with no feedback.
        self._expected: deque[tuple[Pose, Pose]] = deque([(ZERO, ZERO)], maxlen=capacity + 1)
        self._unmodelled = 0  # the newest commands, which may yet be amended
        self._asked: tuple[float, float] | None = None  # the last question to `expected`
        self._answer: tuple[Vector, Vector] = ZERO, ZERO
        self._strain, self._fade = 0.0, math.exp(-dynamics.period / STRAIN_FADES)
        self._lasting: Vector = ZERO
        self._lasting_fade = math.exp(-dynamics.period / WALK_FADES)

    def record(self, command: Vector) -> None:
        """Remember the command of this period."""
        self.commands.append(command)
        self._unmodelled += 1

    def __deepcopy__(self, memo: dict[int, Any]) -> CommandHistory:
        # The thousands of entries never change. Copying each would take a tick's time.
        other = copy.copy(self)
        other.commands, other._expected = self.commands.copy(), self._expected.copy()
        return other

    def amend(self, command: Vector) -> None:
        """Replace the command of the last period."""
        if self.commands:
            self.commands[-1] = command

    def for_dynamics(self, dynamics: BaseDynamics) -> CommandHistory:
        """Return the same commands under another model, at whatever rate that runs."""
        other, past = CommandHistory(dynamics), list(self.commands)[::-1]
        ratio = dynamics.period / self.dynamics.period
        for k in reversed(range(int(len(past) / ratio + 0.5))):
            other.record(past[min(int((k + 0.5) * ratio), len(past) - 1)])
        return other

    def sent(self, since: float) -> list[tuple[Vector, float]]:
        """Return the commands of the last `since` seconds, and for how long each acts."""
        period, commands, pieces = self.dynamics.period, self.commands, []
        for back in range(math.ceil(since / period - 1e-9), 0, -1):
            duration = min(period, since - (back - 1) * period)
            pieces.append((commands[-back] if back <= len(commands) else ZERO, duration))
        return pieces

    def expected(self, ago: float, window: float) -> tuple[Vector, Vector]:
        """Return the model's velocity `ago` seconds back, and its mean over the `window` before."""
        self._catch_up()
        if self._asked != (ago, window):
            (x, y, yaw), mean = self._at(ago)
            self._asked, velocity = (ago, window), mean
            if window:
                x0, y0, yaw0 = self._at(ago + window)[0]
                mean = (x - x0) / window, (y - y0) / window, (yaw - yaw0) / window
            self._answer = velocity, mean
        return self._answer

    @property
    def next_velocity(self) -> Vector:
        """The model's velocity once all commands so far have acted."""
        self._catch_up()
        return self._expected[-1][1]

    @property
    def next_speed(self) -> float:
        """The size of its translation, m/s."""
        return math.hypot(*self.next_velocity[:2])

    @property
    def last(self) -> Vector:
        """The newest command."""
        return self.commands[-1] if self.commands else ZERO

    @property
    def strain(self) -> float:
        """A fading mean of the gap between the commanded and the model's speed, m/s."""
        self._catch_up()
        return self._strain

    @property
    def lasting_velocity(self) -> Vector:
        """A fading mean of the model's velocity (vx, vy, wz)."""
        self._catch_up()
        return self._lasting

    def _at(self, ago: float) -> tuple[Vector, Vector]:
        back = math.ceil(ago / self.dynamics.period - 1e-9)
        if back >= len(self._expected) or not back:
            return self._expected[0 if back else -1]
        (x, y, yaw), velocity = self._expected[-1 - back]
        (dx, dy, turn), velocity = self.dynamics.follow(
            velocity, self.commands[-back], max(back * self.dynamics.period - ago, 1e-12)
        )
        return (x + dx, y + dy, yaw + turn), velocity

    def _catch_up(self) -> None:
        if not self._unmodelled:
            return
        dynamics, self._asked = self.dynamics, None
        for back in range(min(self._unmodelled, len(self.commands)), 0, -1):
            command, ((x, y, yaw), velocity) = self.commands[-back], self._expected[-1]
            gap = math.hypot(
                dynamics.gain[0] * command[0] - velocity[0],
                dynamics.gain[1] * command[1] - velocity[1],
            )
            self._strain = gap + self._fade * (self._strain - gap)
            (dx, dy, turn), velocity = dynamics.follow(velocity, command, dynamics.period)
            means = zip(velocity, self._lasting, strict=True)
            self._lasting = [now + self._lasting_fade * (mean - now) for now, mean in means]
            self._expected.append(((x + dx, y + dy, yaw + turn), velocity))
        self._unmodelled = 0

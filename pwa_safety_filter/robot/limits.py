"""The commands that the filter may send, given what was asked."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.recovery import CREEP
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.body import Body

_SIDES = 16  # of the polygon that stands for a limit on the speed


class Limits:
    """`robot.max_velocity`, narrowed by `robot.stands_still` and `robot.recovery_speed`."""

    def __init__(self, settings: Settings, body: Body):
        self.whole = InputSet(settings["robot.min_velocity"], settings["robot.max_velocity"])
        self._still = InputSet.of_box([(0.0, 0.0)] * 3) if settings["robot.stands_still"] else None
        self._speed: float = settings["robot.recovery_speed"] or math.inf
        self._turn = self._speed / (body.arm + body.radius or 1.0)
        self.narrows = bool(self._still) or self._speed < math.inf

    def capped(self, caps: Vector, velocity: Vector) -> Limits:
        """Return these limits under caps ahead, left, back and right. Braking is not capped."""
        box = list(self.whole.box)
        for axis, v in enumerate(velocity[:2]):
            low, high = box[axis]
            box[axis] = max(low, min(-caps[axis + 2], -v)), min(high, max(caps[axis], -v))
        if box == list(self.whole.box):
            return self
        other = Limits.__new__(Limits)
        vars(other).update(vars(self), whole=InputSet.of_box(box))
        return other

    def stands(self, nominal: Vector) -> bool:
        """Tell whether the command must be exactly zero."""
        return self._still is not None and not any(nominal)

    def top_speed(self, asked: Vector) -> float:
        """Return the speed that no command may pass, unless it brakes."""
        return max(self._speed, math.hypot(asked[0], asked[1]))

    def box(self, asked: Vector, velocity: Vector) -> InputSet:
        """Return each axis's range. Against the present `velocity`, as much again is braking."""
        if self._still is not None and not any(asked):
            return self._still
        if self._speed == math.inf:
            return self.whole
        # Across the way that was asked the robot may swerve at the asked speed.
        top, along = self.top_speed(asked), int(abs(asked[1]) > abs(asked[0]))
        free = [self._speed if along == 0 else top, self._speed if along else top, self._turn]
        box = [
            (max(low, min(-most, u, -v)), min(high, max(most, u, -v)))
            for (low, high), most, u, v in zip(self.whole.box, free, asked, velocity, strict=True)
        ]
        return InputSet.of_box(box)

    def polygon(self, asked: Vector) -> InputSet:
        """Return `box` for a robot with no momentum, cut to the top speed in every direction."""
        box = self.box(asked, (0.0, 0.0, 0.0))
        if self._speed == math.inf or box is self._still:
            return box
        angles = math.atan2(asked[1], asked[0]) + (np.arange(_SIDES) + 0.5) * math.tau / _SIDES
        rows = -np.column_stack([np.cos(angles), np.sin(angles), np.zeros(_SIDES)])
        apothem = self.top_speed(asked) * math.cos(math.pi / _SIDES) + 1e-12
        return box.with_rows(rows, np.full(_SIDES, -apothem))

    def paced(self, command: Vector, asked: Vector, velocity: Vector) -> tuple[float, ...]:
        """Scale a command of the box down to the top speed. What brakes does not count."""
        vx, vy = (
            u if u * v >= 0 else max(abs(u) - abs(v), 0.0)
            for u, v in zip(command[:2], velocity, strict=False)
        )
        speed, top = math.hypot(vx, vy), self.top_speed(asked)
        return tuple(command) if speed <= top else tuple(u * top / speed for u in command)

    def slowly(self, asked: Vector) -> tuple[float, ...]:
        """Return what is followed of a command in a step that has no guarantee."""
        if self._speed == math.inf:
            return tuple(CREEP * value for value in asked)
        over = max(math.hypot(asked[0], asked[1]) / self._speed, abs(asked[2]) / self._turn, 1.0)
        return tuple(value / over for value in asked)

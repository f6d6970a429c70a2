"""The commands that the filter may send, given what was asked."""

from __future__ import annotations

import copy
import math
from operator import mul
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.recovery import CREEP
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.parameters.schema.robot import RobotConfig

_ROUNDING = 1e-9
_SIDES = 16  # of the polygon that stands for a limit on the speed


class SpeedCaps(NamedTuple):
    """The largest command in each direction of the body frame, m/s."""

    ahead: float
    left: float
    back: float
    right: float


class VelocityLimits:
    """`robot.max_velocity`, narrowed by what was asked and by what the base can follow."""

    def __init__(self, config: FilterConfig, body: Footprint):
        self.whole = InputSet(config.robot.min_velocity, config.robot.max_velocity)
        self._still = InputSet.of_box([(0.0, 0.0)] * 3) if config.robot.stands_still else None
        self._speed: float = config.robot.recovery_speed or math.inf
        self._turn = self._speed / (body.circumscribed_radius or 1.0)
        self._robot = config.robot
        self.narrows = bool(self._still) or self._speed < math.inf

    def capped(self, caps: SpeedCaps, velocity: Vector) -> VelocityLimits:
        """Return these limits under caps. Braking against the present `velocity` is not capped."""
        box = list(self.whole.box)
        for axis, (behind, before) in enumerate([(caps.back, caps.ahead), (caps.right, caps.left)]):
            (low, high), braking = box[axis], -velocity[axis]
            box[axis] = max(low, min(-behind, braking)), min(high, max(before, braking))
        if box == list(self.whole.box):
            return self
        other = copy.copy(self)
        other.whole = InputSet.of_box(box)
        return other

    def is_ignored(self, nominal: Vector) -> bool:
        """Tell whether a command has a translation, but one under `robot.min_speed`."""
        return 0 < math.hypot(nominal[0], nominal[1]) < self._robot.min_speed - _ROUNDING

    def steady(self, nominal: Vector, speed: float) -> tuple[float, ...]:
        """Return a command that does not trip the gait, at the present `speed` too.

        Speed and turn give way together, so that the path keeps its curve.
        """
        command = self._within_ellipse(self.whole.clamp(nominal))
        limit = self._robot.max_lateral_acceleration
        if limit:
            vx, vy, wz = map(mul, self._robot.gain, command)
            share = math.sqrt(limit / max(math.hypot(vx, vy) * abs(wz), limit))
            command = tuple(share * value for value in command)
        return self.drivable(command, speed)

    def drivable(self, command: Vector, speed: float = 0.0) -> tuple[float, ...]:
        """Round a command to zero or `robot.min_speed`, and cut its turn to what is possible."""
        (ux, uy, turn), robot = self._within_ellipse(command), self._robot
        gx, gy, gw = robot.gain
        if 0 < (size := math.hypot(ux, uy)) < robot.min_speed:
            factor = robot.min_speed / size * (1 + _ROUNDING) * (size >= robot.min_speed / 2)
            ux, uy, _ = within_limits((ux * factor, uy * factor, turn), robot)
            ux, uy = (ux, uy) if math.hypot(ux, uy) >= robot.min_speed else (0.0, 0.0)
        most = abs(gx * ux) / robot.min_turning_radius if robot.min_turning_radius else math.inf
        if robot.max_lateral_acceleration:
            speed = max(math.hypot(gx * ux, gy * uy), speed, _ROUNDING)
            most = min(most, robot.max_lateral_acceleration / speed)
        return (
            ux,
            uy,
            turn if abs(turn) <= most / gw + _ROUNDING else math.copysign(most / gw, turn),
        )

    def _within_ellipse(self, command: Vector) -> Vector:
        """Scale a command until (vx / limit)^2 + (vy / limit)^2 <= 1. A limit of 0 has no term."""
        robot = self._robot
        if not robot.velocity_ellipse:
            return command
        axes = zip(command[:2], robot.min_velocity, robot.max_velocity, strict=False)
        reach = math.hypot(*(u / end for u, low, high in axes if (end := high if u > 0 else low)))
        return command if reach <= 1 + _ROUNDING else tuple(u / reach for u in command)

    def weighted(self, asked: Vector, velocity: Vector, weight: float) -> InputSet:
        """Return `box` with the turn times `weight`, cut to the turning radius the asked way."""
        ahead, aside, (least, most) = self.box(asked, velocity).box
        inputs = InputSet.of_box([ahead, aside, (least * weight, most * weight)])
        if not (self._robot.min_turning_radius and asked[0]):
            return inputs
        gx, _, gw = self._robot.gain
        along = math.copysign(gx * weight / (gw * self._robot.min_turning_radius), asked[0])
        return inputs.with_rows(np.array([(along, 0, 1), (along, 0, -1)]), np.full(2, -1e-6))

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


class TopSpeeds(NamedTuple):
    """The most that the limits on the command deliver."""

    linear: float  # m/s
    angular: float  # rad/s


def top_speeds(robot: RobotConfig) -> TopSpeeds:
    """Return the greatest speed and yaw rate, with the base's gain."""
    axes = zip(robot.min_velocity, robot.max_velocity, robot.gain, strict=True)
    vx, vy, wz = (gain * max(-low, high) for low, high, gain in axes)
    return TopSpeeds(math.hypot(vx, vy), wz)


def within_limits(command: Vector, robot: RobotConfig) -> list[float]:
    """Clamp a command (vx, vy, wz) to the robot's limits."""
    axes = zip(command, robot.min_velocity, robot.max_velocity, strict=True)
    return [min(max(value, low), high) for value, low, high in axes]

"""The parameters that describe the robot: its body, its response and its noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.types import File, Flag, Number, PerAxis, Rows, Triple

_POLYGON = Rows("x,y", 3)
_GROWTH, _NONE = Triple(Number(0, 1000)), (0.0, 0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class RobotConfig(Group):
    """The body, and how the base follows a command."""

    PREFIX = "robot."

    # fmt: off
    max_velocity: Vector = parameter(Triple(Number(0, 1000)), None,
        "Limits on vx, vy (m/s) and wz (rad/s). A vy of 0 makes a differential drive.",
        required=True)
    min_velocity: Vector = parameter(Triple(Number(-1000, 0)), None,
        "Limits in reverse; minus `robot.max_velocity` if unset.")
    radius: float = parameter(Number(0, 100), 0.0, "Grows the footprint, or the point (m).")
    footprint: Sequence[Vector] | None = parameter(_POLYGON, None,
        "The body (m, body frame). It turns with the robot, and counts as its convex hull.")
    response_time: float | Vector = parameter(PerAxis(Number(0, 10)), 0.0,
        "Time constant of the lag from command to velocity (s), in the body frame.")
    max_acceleration: Vector | None = parameter(Triple(Number(0.01, 1e9)), None,
        "What the base can reach along vx, vy (m/s^2) and wz (rad/s^2), braking too. Unset, or "
        "from 1000 up, there is no limit.")
    delay: float = parameter(Number(0, 5), 0.0, "Dead time before a command acts (s).")
    gain: Vector = parameter(Triple(Number(0.05, 5)), (1.0, 1.0, 1.0),
        "Delivered over commanded speed, for vx, vy and wz.")
    stands_still: bool = parameter(Flag(), False,
        "A zero nominal command gives exactly zero, even inside a margin.")
    recovery_speed: float | None = parameter(Number(0.01, 1000), None,
        "The filter never drives the robot faster than this (m/s) or than was asked, whichever is "
        "more. Braking is not limited. Unset, there is no limit.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class NoiseGrowthConfig(Group):
    """How the error grows with each of the `NoiseFeatures`."""

    PREFIX = "noise.growth."

    # fmt: off
    speed: Vector = parameter(_GROWTH, _NONE,
        "The share by which the error in x, y and yaw grows for each m/s of speed.")
    turn: Vector = parameter(_GROWTH, _NONE, "The same for each rad/s of turning.")
    strain: Vector = parameter(_GROWTH, _NONE,
        "The same for each m/s by which the speed has lately trailed the command.")
    unsteadiness: Vector = parameter(_GROWTH, _NONE,
        "The same for each m/s by which the velocity has lately differed from the model's.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class NoiseConfig(Group):
    """The error between the model's pose and the true one."""

    PREFIX = "noise."

    # fmt: off
    model: Literal["gaussian", "laplace", "student_t", "samples"] = choice("gaussian",
        "The law of the model's error.")
    std: Vector | None = parameter(Triple(Number(0, 100)), None,
        "Standard deviation of the error in x, y (m) and yaw (rad) over `noise.period`, at rest. "
        "Required, but for `samples`.")
    dof: float | None = parameter(Number(2, 1e6, strict=True), None,
        "Degrees of freedom. Required for `student_t`.")
    period: float = parameter(Number(1e-4, 100), 0.1,
        "The span of the error (s). `noise.std` is scaled to other spans by the square root of "
        "time; samples must span `robot.delay` plus one control period.")
    samples_file: str | None = parameter(File(), None,
        "CSV of errors with the columns x, y, yaw. Required for `samples`.")
    frame: Literal["map", "body"] = choice("map", "The frame that the error is given in.")
    # fmt: on
    growth: NoiseGrowthConfig

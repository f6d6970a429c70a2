"""The parameters that describe the robot: its body, its response and its noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import require
from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.types import File, Flag, Number, PerAxis, Rows, Triple

_POLYGON = Rows("x,y", 3)
_SECONDS = Triple(Number(-10, 10))
_COUNT = Number(1, 1_000_000_000, whole=True)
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
        "What the base can reach along vx, vy (m/s^2) and wz (rad/s^2). Unset, or from 1000 up, "
        "there is no limit.")
    max_deceleration: Vector | None = parameter(Triple(Number(0.01, 1e9)), None,
        "The same in braking; `robot.max_acceleration` if unset.")
    max_lateral_acceleration: float | None = parameter(Number(0.01, 1000), None,
        "The speed times the turn rate stays under this (m/s^2), since a gait trips in fast turns. "
        "Unset, there is no limit.")
    velocity_ellipse: bool = parameter(Flag(), False,
        "Keep vx and vy within the ellipse that fits in their limits, since a gait trips at full "
        "speed ahead and sideways at once.")
    min_speed: float = parameter(Number(0, 1000), 0.0,
        "The base ignores a command under this speed (m/s). The filter sends no translation, or at "
        "least this.")
    min_turning_radius: float = parameter(Number(0, 1000), 0.0,
        "The tightest turn of a car-like base (m). Above 0, the robot never turns on the spot.")
    stand_up_time: float = parameter(Number(0, 30), 0.0,
        "From rest, the base may take this long to obey (s) before that is a `model_mismatch`.")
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
    age: Vector = parameter(_GROWTH, _NONE,
        "The error grows with the square root of the time since the odometry was measured, and "
        "then by this share more for each second of its age.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class StopGrowthConfig(Group):
    """How the error of a stop grows with each of the `StopFeatures`."""

    PREFIX = "noise.stop.growth."

    # fmt: off
    speed: Vector = parameter(_GROWTH, _NONE,
        "The share by which `noise.stop.size` grows for each m/s at which the stop begins.")
    turn: Vector = parameter(_GROWTH, _NONE, "The same for each rad/s of turning.")
    distance: Vector = parameter(_GROWTH, _NONE, "The same for each metre that the stop takes.")
    strain: Vector = parameter(_GROWTH, _NONE,
        "The same for each m/s by which the speed has lately trailed the command.")
    unsteadiness: Vector = parameter(_GROWTH, _NONE,
        "The same for each m/s by which the velocity has lately differed from the model's.")
    age: Vector = parameter(_GROWTH, _NONE, "The same for each second of the odometry's age.")
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class StopNoiseConfig(Group):
    """How far real stops stray from the model's. `pwa-filter calibrate` writes all of it."""

    PREFIX = "noise.stop."

    # fmt: off
    size: Vector | None = parameter(Triple(Number(1e-6, 100)), None,
        "The scale of a stop's error in x, y (m) and yaw (rad), from rest. Unset, there is no fit "
        "of the stop, and nothing is claimed for stops.")
    quantiles: Sequence[Vector] | None = parameter(Rows("risk,factor", 2), None,
        "With each risk, a stop strays by more than this factor times its size. Risks fall and "
        "factors rise. Required with `noise.stop.size`.")
    overrun: Vector = parameter(_SECONDS, _NONE,
        "A real stop ends further on than the model's, by this many seconds' worth of the velocity "
        "that it began with, on each axis.")
    unwinding: Vector = parameter(_SECONDS, _NONE,
        "It ends further back by this many seconds' worth of the mean velocity over about the last "
        "second. A gait may drift back after a long walk or turn.")
    count: int | None = parameter(_COUNT, None, "The number of stops behind the fit.")
    reference: Vector | None = parameter(Triple(Number(0, 1e6)), None,
        "How far the fitted base goes along each axis, from a speed of 1 until it stands. If "
        "`robot.*` now gives other distances, the fit is of another base, and is not claimed.")
    # fmt: on
    growth: StopGrowthConfig


@dataclass(frozen=True, kw_only=True)
class NoiseConfig(Group):
    """The error between the model's pose and the true one."""

    PREFIX = "noise."

    # fmt: off
    model: Literal["gaussian", "laplace", "student_t", "samples"] = choice("gaussian",
        "The distribution of the model's error.")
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
    count: int | None = parameter(_COUNT, None,
        "The number of errors behind the fit. A smaller risk than they can show brings "
        "a warning.")
    # fmt: on
    growth: NoiseGrowthConfig
    stop: StopNoiseConfig


def check_robot(settings: Mapping[str, Any]) -> None:
    """Raise ConfigurationError unless the robot's parameters fit together."""
    rows: Sequence[Vector] = settings["noise.stop.quantiles"] or []
    if rows or settings["noise.stop.size"]:
        ordered = all(a[0] > b[0] and a[1] <= b[1] for a, b in pairwise(rows))
        valid = bool(rows) and ordered and rows[0][0] < 1 and min(rows[-1][0], rows[0][1]) > 0
        rule = "rows whose risks fall from under 1 to over 0, while their factors rise from over 0"
        require("noise.stop.quantiles", [list(row) for row in rows[:12]], valid, rule)
    least, most = settings["robot.min_speed"], max(settings["robot.max_velocity"][:2])
    require("robot.min_speed", least, least <= most, f"at most the top speed, {most:g} m/s")

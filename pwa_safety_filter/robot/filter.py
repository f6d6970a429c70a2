"""The planar robot's filter: parameters in, one checked velocity command a period out."""

from __future__ import annotations

import copy
import math
import os
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core import BarrierFilter, InputSet, Risk, StepResult
from pwa_safety_filter.core.arrays import Array, Vector, checked_vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.errors import ConfigurationError, InputError
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.maps.sources import load_obstacles
from pwa_safety_filter.parameters import Settings, flatten, read_parameter_files, validate
from pwa_safety_filter.robot.body import Body, fan
from pwa_safety_filter.robot.disturbance import error_span, filter_noise
from pwa_safety_filter.robot.grown import arc_allowance, grown_barrier
from pwa_safety_filter.robot.lookahead import LONGEST_AGE, LookAhead
from pwa_safety_filter.robot.planar import ZERO, rotation
from pwa_safety_filter.robot.velocity import VelocityEstimator, top_speeds
from pwa_safety_filter.textfiles import FilePath

AGE_MEMORY = 2.0
"""The margin covers the oldest measurement of this many seconds, so bursts do not shake it."""


class ActiveFacet(NamedTuple):
    """The line normal . p = offset touches an obstacle; the body is kept `margin` beyond it."""

    label: str
    normal: Array
    offset: float
    margin: float


class Explanation(NamedTuple):
    """The pose from which the last command acts, and the facets that shaped it."""

    look_ahead: Vector
    facets: list[ActiveFacet]


def _lags(settings: Settings) -> bool:
    return bool(settings["robot.response_time"] or settings["robot.delay"])


def risk_of(settings: Settings) -> Risk:
    """Return the configured risk, in steps."""
    return Risk(
        settings["risk.epsilon"],
        max(math.ceil(settings["risk.horizon"] * settings["control_rate"] - 1e-9), 1),
        settings["risk.confidence"],
        settings["risk.allocation"],
        overlapping=_lags(settings),
    )


class SafetyFilter:
    """Keeps a planar robot's chance of a collision under a bound. One thread steps it at a time."""

    _trail: list[Vector]
    _ticks: int

    def __init__(self, settings: Settings, obstacles: Pieces):
        self.settings = settings
        self.period: float = 1 / settings["control_rate"]
        self.body = Body.for_settings(settings)
        self.needs_velocity: bool = settings["robot.response_time"] > 0
        self._lags = _lags(settings)
        self._span = error_span(settings)
        self._noise = filter_noise(settings, self.body)
        self._risk = risk_of(settings)
        self._start_on(obstacles)

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> SafetyFilter:
        """Build a filter from dotted names and their values, as in docs/parameters.md."""
        settings = validate(parameters)
        obstacles = load_obstacles(settings)
        if not len(obstacles):
            raise ConfigurationError(
                "there is no obstacle to avoid (map.topic serves the node alone); "
                "set obstacles.<name>.points, keep_in.points or map.file"
            )
        return cls(settings, obstacles)

    @classmethod
    def from_file(
        cls, path: FilePath | Iterable[FilePath], overrides: Mapping[str, Any] | None = None
    ) -> SafetyFilter:
        """Build a filter from a ROS parameter file, or several of which the later win."""
        parameters = read_parameter_files([path] if isinstance(path, (str, os.PathLike)) else path)
        return cls.from_parameters({**parameters, **flatten(overrides or {})})

    def step(
        self,
        pose: Vector,
        nominal: Vector,
        velocity: Vector | None = None,
        *,
        age: float = 0.0,
        window: float = 0.0,
    ) -> StepResult:
        """Filter one command; call it, or `hold`, once every control period.

        `pose` is (x, y, yaw) in the map frame. `nominal` and `velocity` are (vx, vy, wz) in the
        body frame. With no `velocity` it is estimated from successive poses, and the robot is
        taken to start at rest. Pose and velocity were true `age` seconds ago, and `velocity` is
        the average over the `window` seconds before that.
        """
        pose = checked_vector(pose, 3, "pose")
        nominal = checked_vector(nominal, 3, "nominal")
        if velocity is not None:
            velocity = checked_vector(velocity, 3, "velocity")
        if not (0 <= age <= LONGEST_AGE and 0 <= window <= LONGEST_AGE):
            raise InputError(
                f"age is {age} and window is {window}, but each must be from 0 to "
                f"{LONGEST_AGE:g} s; check the odometry's stamps"
            )
        if self.needs_velocity:
            self._poses.update(self._ticks * self.period - age, pose)
            if velocity is None:
                velocity, window = self._poses.estimate() or (ZERO, 0.0)
        if self._lags or age:
            self._trail = self._model.trail(pose, velocity or ZERO, window, age)
        else:
            self._trail = [pose]
        scale = 1.0
        if age or self._ages:
            self._ages.append(age)
            scale = math.sqrt(1 + max(self._ages) / self._span)
        result = self._core.decide(self._trail, nominal, scale)
        self._record(result.command)
        return result

    def hold(self) -> None:
        """Note a period in which a stop was sent in place of a filtered command."""
        self._record(ZERO)

    def amend(self, command: Vector) -> None:
        """Note that the robot was sent `command`, not what the last `step` returned."""
        command = checked_vector(command, 3, "command")
        if self._model.commands:
            self._model.commands[-1] = command

    def reset(self) -> None:
        """Forget past poses and commands."""
        self._model.commands.clear()
        self._poses = VelocityEstimator.for_settings(self.settings)
        self._ages: deque[float] = deque(maxlen=math.ceil(AGE_MEMORY / self.period))
        self._trail = []
        self._ticks = 0

    def with_obstacles(self, obstacles: Pieces) -> SafetyFilter:
        """Return a fresh filter for other obstacles. This one may be stepping meanwhile."""
        other = copy.copy(self)
        other._start_on(obstacles)
        return other

    def take_over(self, old: SafetyFilter) -> None:
        """Continue from another filter's past commands and poses, at whatever rate it ran."""
        self.reset()
        if old.period == self.period:
            self._model.commands.extend(old._model.commands)
            self._poses, self._ticks = old._poses, old._ticks
        else:
            past, ratio = list(old._model.commands)[::-1], self.period / old.period
            count = int(len(past) / ratio + 0.5)
            picks = (min(int((k + 0.5) * ratio), len(past) - 1) for k in reversed(range(count)))
            self._model.commands.extend(past[pick] for pick in picks)
        self._ages.extend(old._ages)

    def explain(self) -> Explanation:
        """Say what the last step saw."""
        if not self._trail:
            return Explanation(ZERO, [])
        x, y, yaw = self._trail[0]
        centre = self.body.vertices.mean(0) @ rotation(yaw) + (x, y)
        facets = [
            ActiveFacet(
                self.obstacles.labels[facet.obstacle],
                facet.normal[:2],
                float(facet.normal[:2] @ centre) - facet.distance,
                facet.margin,
            )
            for facet in self._core.binding()
        ]
        return Explanation(self._trail[-1], facets)

    def margin_along(self, normals: ArrayLike, yaw: float = 0.0) -> Array:
        """Return the margin (m) kept in clutter from walls with these unit normals (k, 2)."""
        return self._margins(np.array(normals, dtype=float).reshape(-1, 2), yaw, lone=False)

    @property
    def margin(self) -> float:
        """The margin (m) kept in clutter, in the worst direction, with fresh odometry."""
        return float(self._margins(fan(72), 0.0, lone=False).max())

    @property
    def least_margin(self) -> float:
        """The same at a wall with nothing else in reach."""
        return float(self._margins(fan(72), 0.0, lone=True).max())

    @property
    def side_margin(self) -> float:
        """The margin (m) on each side of the body, in the narrowest gap that it can pass."""
        across = self.body.narrow_way
        margins = self._margins(np.array([across, -across]), 0.0, lone=False)
        return float(margins.mean()) if self.body.turns else self.margin

    def guarantee(self) -> str:
        """Return the promise in one sentence."""
        risk, count = self._risk, self._noise.count
        law = f"{self.settings['noise.model']} noise"
        if count is not None:
            law = f"errors like the {count} samples (confidence {risk.confidence:g})"
        return (
            f"If the map is right and the robot follows the model with {law}, the chance of any "
            f"contact within {self.settings['risk.horizon']:g} s is at most {risk.epsilon:g}, "
            "as long as no step is recovering."
        )

    def _start_on(self, obstacles: Pieces) -> None:
        settings, period = self.settings, self.period
        self.obstacles = obstacles
        self._model = LookAhead(
            period, settings["robot.response_time"], settings["robot.delay"], settings["robot.gain"]
        )
        speed, turn_rate = top_speeds(settings)
        self._turn = turn_rate * period
        approach_time = settings["barrier.approach_time"]
        barrier = grown_barrier(
            obstacles,
            self.body,
            lags=self._lags,
            # One step, and beyond it what alpha or the gentle approach can ask about.
            reach=speed * period
            + max(TALLEST, speed * approach_time)
            + settings["barrier.standoff"],
            turn=self._turn,
        )
        self._core = BarrierFilter(
            barrier,
            self._model,
            InputSet(settings["robot.min_velocity"], settings["robot.max_velocity"]),
            self._noise,
            self._risk,
            alpha=settings["barrier.alpha"],
            approach=math.exp(-period / approach_time) if approach_time else 0.0,
            standoff=settings["barrier.standoff"],
            swept=settings["barrier.swept"],
            method=settings["search.method"],
            max_iterations=settings["search.max_iterations"],
        )
        self.reset()

    def _record(self, command: Vector) -> None:
        self._model.record(command)
        self._ticks += 1

    def _margins(self, normals: Array, yaw: float, *, lone: bool) -> Array:
        """Return how far the nearest vertex must stay, given that each has its own margin."""
        allocation = self._core.allocation
        rule = allocation.near[0] if lone and allocation.near else allocation.base
        arms = self.body.vertices @ rotation(yaw)
        depth = arms @ normals.T
        rows = np.empty((*depth.shape, 3))
        rows[..., :2], rows[..., 2] = normals, (arms[:, ::-1] * (-1, 1)) @ normals.T
        margins = allocation.margins(rule, rows, (0.0, 0.0, yaw))
        if self.body.turns:
            turn = self._turn + allocation.extent[2]
            margins = margins + arc_allowance(self.body, turn, 0.0, depth, rows[..., 2])[0]
        kept: Array = (margins - depth + depth.min(0)).max(0)
        return kept

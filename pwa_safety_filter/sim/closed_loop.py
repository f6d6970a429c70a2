"""A planner, a filter and a plant in closed loop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy import special

from pwa_safety_filter.core import StepResult
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.sim.planners import ARRIVED, Planner
from pwa_safety_filter.sim.plant import Plant


class CommandFilter(Protocol):
    """A SafetyFilter, or something to compare it with."""

    def reset(self) -> None: ...

    def step(self, pose: Vector, nominal: Vector, velocity: Vector | None = None) -> StepResult: ...


@dataclass
class Run:
    """What happened. `path` is finer than the lists, which have one entry a step."""

    path: Array = field(default_factory=lambda: np.empty((0, 3)))
    poses: list[Array] = field(default_factory=list)
    results: list[StepResult] = field(default_factory=list)
    step_seconds: list[float] = field(default_factory=list)
    arrival: float | None = None


def run(
    filter_: CommandFilter | None,
    plant: Plant,
    planner: Planner,
    duration: float,
    period: float,
    *,
    measured: bool = False,
    goal: Vector | Callable[[Array], bool] | None = None,
    sense: Callable[[float], None] | None = None,
    until: Callable[[], bool] | None = None,
) -> Run:
    """Run from the plant's present state until `duration` is over or the goal is reached.

    With no guard the planner drives the plant. `measured` gives the guard the true velocity. The
    goal is a point, or a test of the pose. `sense` is called with the time before each step.
    `until` ends the run early, with no arrival.
    """
    record, path = Run(), [plant.pose]
    if filter_:
        filter_.reset()
    for k in range(max(round(duration / period), 1)):
        if goal is not None and (
            goal(plant.pose) if callable(goal) else math.dist(goal, plant.pose[:2]) < ARRIVED
        ):
            record.arrival = k * period
            break
        if until and until():
            break
        command: Vector = planner(k * period, plant.pose).tolist()
        record.poses.append(plant.pose)
        if sense:
            sense(k * period)
        if filter_:
            pose, velocity = plant.pose.tolist(), plant.velocity.tolist() if measured else None
            started = time.perf_counter()
            result = filter_.step(pose, command, velocity)
            record.step_seconds.append(time.perf_counter() - started)
            record.results.append(result)
            command = result.command
        path += plant.advance(command, period)
    record.path = np.array(path)
    return record


def rate_interval(events: int, trials: int) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) 95% interval of a probability."""
    low = special.betaincinv(events, trials - events + 1, 0.025) if events else 0.0
    high = special.betaincinv(events + 1, trials - events, 0.975) if events < trials else 1.0
    return float(low), float(high)

"""Planners that know nothing of obstacles: (time, pose) to a body-frame command."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.geometry.se2 import ZERO, turned
from pwa_safety_filter.parameters import FilterConfig

Planner = Callable[[float, Array], Array]

ARRIVED = 0.3
"""A waypoint this close is reached, m."""


class Reckless:
    """A joystick in careless hands: full ahead, full stick on all axes, and sudden reversals."""

    def __init__(self, config: FilterConfig, seed: int):
        self._lower = np.array(config.robot.min_velocity)
        self._upper = np.array(config.robot.max_velocity)
        self._rng = np.random.default_rng([seed, 1])
        self._stick: Array = np.zeros(3)
        self._until = -math.inf

    def __call__(self, time: float, pose: Array) -> Array:
        if time >= self._until:
            rng = self._rng
            kind = rng.integers(4)
            if kind == 0 and self._stick.any():
                self._stick = -self._stick
            elif kind == 1:
                self._stick = rng.choice(np.array([-1.0, 1.0]), 3)
            else:
                self._stick = np.array([rng.choice([1.0, 1.0, -1.0]), *rng.uniform(-1, 1, 2) ** 3])
            self._until = time + rng.uniform(0.5, 3.5)
        return np.abs(self._stick) * np.where(self._stick > 0, self._upper, self._lower)


class Waypoints:
    """Heads straight for each point in turn, facing it, and stays at the last."""

    def __init__(self, config: FilterConfig, points: Iterable[Vector]):
        self._limits = config.robot.min_velocity, config.robot.max_velocity
        self._points = [np.array(point, dtype=float) for point in points]

    def __call__(self, time: float, pose: Array) -> Array:
        if len(self._points) > 1 and math.dist(self._points[0], pose[:2]) < ARRIVED:
            del self._points[0]
        offset = self._points[0] - pose[:2]
        distance = math.hypot(*offset)
        ahead, left, _ = turned((*offset, 0.0), -pose[2])
        pace = min(self._limits[1][0] / max(distance, 1e-9), 2.0)
        turn = 2 * math.atan2(left, ahead) if distance > ARRIVED else 0.0
        command: Array = np.clip((pace * ahead, pace * left, turn), *self._limits)
        return command


class ThrownSticks:
    """Each stick is thrown to an end or let go, every 0.7 to 2.5 s."""

    def __init__(self, config: FilterConfig, seed: int):
        self._ends = np.array([config.robot.min_velocity, ZERO, config.robot.max_velocity])
        self._rng = np.random.default_rng([seed, 2])
        self._command: Array = np.zeros(3)
        self._until = -math.inf

    def __call__(self, time: float, pose: Array) -> Array:
        if time >= self._until:
            self._command = self._ends[self._rng.choice(3, 3, p=(0.42, 0.16, 0.42)), range(3)]
            self._until = time + self._rng.uniform(0.7, 2.5)
        return self._command


class PathFollower:
    """Heads at a steady speed for the point of a path that is `lead` metres on, facing it."""

    def __init__(self, config: FilterConfig, path: Array, speed: float, lead: float = 0.5):
        self._limits = config.robot.min_velocity, config.robot.max_velocity
        self._path, self._speed, self._lead, self._passed = path, speed, lead, 0
        self._lengths = np.cumsum([0, *np.linalg.norm(np.diff(path, axis=0), axis=1)])

    def __call__(self, time: float, pose: Array) -> Array:
        lengths = self._lengths
        end = lengths.searchsorted(lengths[self._passed] + 3 * self._lead) + 1
        self._passed += int(
            np.linalg.norm(self._path[self._passed : end] - pose[:2], axis=1).argmin()
        )
        goal = min(lengths.searchsorted(lengths[self._passed] + self._lead), len(lengths) - 1)
        ahead, left, _ = turned((*(self._path[goal] - pose[:2]), 0.0), -pose[2])
        bearing = math.atan2(left, ahead)
        wish = self._speed * math.cos(bearing), self._speed * math.sin(bearing), 2.5 * bearing
        command: Array = np.clip(wish, *self._limits)
        return command

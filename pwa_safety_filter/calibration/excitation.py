"""Commands that make a good log: steps, reversals, creeping and many stops, near one spot."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import turned
from pwa_safety_filter.model.velocity_limits import VelocityLimits
from pwa_safety_filter.parameters import FilterConfig

_BOLDEST = 1.15  # the sticks' length. All three at their ends can trip a gait.
_GROWTH = 0.008  # of the full size, for each second and each metre of room
_FIRST, _LEAST = 0.3, 0.1  # sizes
_TURN_BACK, _HOLD, _SHRINK = 0.4, 0.6, 0.75  # shares of the room
_STOPS = 0.55  # the share of moves that end in a stop
_STILL, _STILL_FOR, _LONGEST_STOP = 0.02, 0.4, 10.0  # m and rad within so many s end a stop; s


class ExcitationPattern:
    """A planner that keeps the robot's centre within `room` metres of `centre`.

    How the base brakes is not known yet. So the pattern starts small, grows only while the robot
    turns back in good time, and shrinks if it does not.
    """

    def __init__(self, config: FilterConfig, centre: Vector, room: float, seed: int = 0):
        self._lower = np.array(config.robot.min_velocity)
        self._upper = np.array(config.robot.max_velocity)
        self._limits = VelocityLimits(config, Footprint())
        self._centre, self._room = np.array(centre[:2]), room
        self._rng, self._size = np.random.default_rng(seed), _FIRST
        self._stick: Array = np.zeros(3)
        self._from: Array = np.zeros(3)
        self._time = self._since = self._until = self._strayed = -math.inf
        self._blend = 0.0  # seconds over which the sticks move
        self._still = -math.inf, np.zeros(3)  # since when the robot has been at about which pose

    def __call__(self, time: float, pose: Array) -> Array:
        home = turned((*(self._centre - pose[:2]), 0.0), -pose[2])[:2]
        out, elapsed, self._time = math.hypot(*home) / self._room, min(time - self._time, 0.5), time
        if out > _HOLD:
            self._strayed = time
        if out > _SHRINK:
            self._size = max(self._size * (1 - elapsed / 2), _LEAST)
        elif time - self._strayed > 3 and self._stick.any():
            self._size = min(self._size + _GROWTH * self._room * elapsed, 1.0)
        away = out > _TURN_BACK
        leaving = away and self._stick[:2] @ home < 0 and time - self._since > 0.3
        if np.abs(pose - self._still[1]).max() > _STILL or self._stick.any():
            self._still = time, np.array(pose)
        has_stopped = time - self._still[0] >= _STILL_FOR
        if time >= self._until or leaving or has_stopped:
            self._from, self._since = self._now(time), time
            self._next(time)
            if away:
                self._stick[:2] = np.copysign(self._stick[:2], home)
            if out > _SHRINK or (
                out > _HOLD and (leaving or self._stick.any())
            ):  # straight home, with no turn
                self._stick, self._blend = np.array([*home / np.abs(home).max() * 0.7, 0.0]), 0.0
        stick = self._now(time) * self._size
        command = np.abs(stick) * np.where(stick > 0, self._upper, self._lower)
        return np.array(self._limits.steady(command.tolist(), 0.0))

    def _now(self, time: float) -> Array:
        share = min((time - self._since) / self._blend, 1.0) if self._blend else 1.0
        return self._from + share * (self._stick - self._from)

    def _next(self, time: float) -> None:
        rng, kind = self._rng, self._rng.random()
        signs, self._blend = rng.choice((-1.0, 1.0), 3), 0.0
        self._until = time + rng.uniform(0.5, 2.2)
        if self._stick.any() and rng.random() < _STOPS:
            self._stick, self._until = np.zeros(3), time + _LONGEST_STOP
        elif kind < 0.15:  # a short creep
            self._stick, self._until = signs * rng.random(3) * 0.3, time + rng.uniform(0.1, 1.0)
        elif kind < 0.4:  # calm walking
            self._stick, self._blend = signs * rng.random(3) * (1, 0.4, 0.5), rng.uniform(0, 0.8)
        elif kind < 0.55:  # one axis alone
            self._stick = signs * rng.uniform(0.3, 1) * np.eye(3)[rng.integers(3)]
        elif kind < 0.7 and self._stick.any():  # a reversal
            self._stick = -self._stick
        elif kind < 0.85:
            self._stick = signs * rng.random(3)
        else:  # to the ends
            self._stick = signs * (rng.random(3) < 0.8)
        self._stick /= max(math.hypot(*self._stick) / _BOLDEST, 1.0)

"""Simulated robots that take a body-frame velocity command."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.filters.point_robot import is_point_robot
from pwa_safety_filter.geometry.se2 import stride, turned
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import noise_model
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.plant import TICK, Plant

__all__ = ["PLANTS", "TICK", "LaggedPlant", "ModelPlant", "Plant", "make_plant"]

PLANTS = ("model", "lagged", "go2")

_PARTS = 4  # of a tick, for the lagged plant


class _ConfiguredPlant(Plant):
    """Has the configured response and noise; the noise is one steady push for each `advance`."""

    def __init__(self, config: FilterConfig, extra_delay: float = 0.0):
        self._dynamics = BaseDynamics.from_config(config)
        super().__init__(self._dynamics.delay + extra_delay)
        self._noise, self._noise_period = noise_model(config), config.noise.period
        self._noise_turns = config.noise.frame == "body"
        self._growth = np.array([config.noise.growth.speed, config.noise.growth.turn])

    def advance(self, command: Vector, duration: float) -> list[Array]:
        push = self._noise.draw(self._rng, 1)[0] / math.sqrt(duration * self._noise_period)
        push *= 1 + np.dot((math.hypot(*self.velocity[:2]), abs(self.velocity[2])), self._growth)
        self._heading = self.pose[2]
        self._push = turned(push, self._heading) if self._noise_turns else push
        return super().advance(command, duration)


class ModelPlant(_ConfiguredPlant):
    """The filter's own model, with the noise added to the pose. It needs its velocity measured."""

    def __init__(self, config: FilterConfig, extra_delay: float = 0.0):
        super().__init__(config, extra_delay)
        self._ideal = is_point_robot(config)

    def _move(self, command: Array, duration: float) -> None:
        moved, velocity = self._dynamics.follow(self.velocity.tolist(), command.tolist(), duration)
        if self._ideal:
            pose = self.pose + turned(moved, self._heading)
        else:
            pose = np.array(stride(self.pose.tolist(), *moved))
        self.pose, self.velocity = pose + self._push * duration, np.array(velocity)


class LaggedPlant(_ConfiguredPlant):
    """A driven base, integrated apart from the filter's code. The noise disturbs its drive."""

    def _move(self, command: Array, duration: float) -> None:
        dynamics, step = self._dynamics, duration / _PARTS
        target = (dynamics.gain * command + turned(self._push, -self.pose[2])).tolist()
        (x, y, yaw), velocity = self.pose.tolist(), self.velocity.tolist()
        shares = [-math.expm1(-step / lag) if lag else 1.0 for lag in dynamics.lag]
        for _ in range(_PARTS):
            means = []
            for i in range(3):
                slows = velocity[i] * (target[i] - velocity[i]) < 0
                most = (dynamics.braking if slows else dynamics.acceleration)[i]
                change = min(max((target[i] - velocity[i]) * shares[i], -most * step), most * step)
                at_once = shares[i] == 1 and most == math.inf
                means.append(velocity[i] + (change if at_once else change / 2))
                velocity[i] += change
            vx, vy, wz = means
            cos, sin = math.cos(yaw + wz * step / 2), math.sin(yaw + wz * step / 2)
            x, y = x + step * (cos * vx - sin * vy), y + step * (sin * vx + cos * vy)
            yaw += step * wz
        self.pose, self.velocity = np.array([x, y, yaw]), np.array(velocity)


def make_plant(name: str, config: FilterConfig, extra_delay: float = 0.0) -> Plant:
    """Build one of PLANTS. Call `reset` before use."""
    if name not in PLANTS:
        raise ConfigurationError(f"{name!r} is not a plant; choose one of {', '.join(PLANTS)}")
    if name == "go2":
        return Go2Plant(extra_delay)
    return {"model": ModelPlant, "lagged": LaggedPlant}[name](config, extra_delay)

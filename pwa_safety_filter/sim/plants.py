"""Simulated robots that take a body-frame velocity command."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.disturbance import noise_model
from pwa_safety_filter.robot.planar import turned

PLANTS = ("model", "lagged", "go2")

TICK = 0.02
"""The longest time between two reported poses, s."""


class Plant(ABC):
    """Holds its last command, which acts after `delay`. `pose` is (x, y, yaw), yaw unwrapped."""

    def __init__(self, delay: float):
        self._delay = delay

    def reset(self, pose: Vector, seed: int = 0) -> None:
        """Stand at rest."""
        self.pose = np.array(pose, dtype=float)
        self.velocity = np.zeros(3)  # body frame
        self._rng = np.random.default_rng(seed)
        self._time = 0.0
        self._queue: deque[tuple[float, Array]] = deque([(0.0, np.zeros(3))])

    def advance(self, command: Vector, duration: float) -> list[Array]:
        """Send a command, let time pass, and return the poses on the way."""
        queue, end, poses = self._queue, self._time + duration, []
        queue.append((self._time + self._delay, np.array(command, dtype=float)))
        while self._time < end - 1e-9:
            while len(queue) > 1 and queue[1][0] <= self._time + 1e-9:
                queue.popleft()
            until = min(end, self._time + TICK, queue[1][0] if len(queue) > 1 else end)
            self._move(queue[0][1], until - self._time)
            self._time = until
            poses.append(self.pose)
        return poses

    @abstractmethod
    def _move(self, command: Array, duration: float) -> None:
        """Replace `pose` and `velocity` by those after `duration` under this command."""


class _ConfiguredPlant(Plant):
    """Has the configured lag, gain and noise; the noise is one steady push for each `advance`."""

    def __init__(self, settings: Settings, extra_delay: float):
        super().__init__(settings["robot.delay"] + extra_delay)
        self._lag, self._gain = settings["robot.response_time"], np.array(settings["robot.gain"])
        self._noise, self._noise_period = noise_model(settings), settings["noise.period"]
        self._noise_turns = settings["noise.frame"] == "body"

    def advance(self, command: Vector, duration: float) -> list[Array]:
        self._heading = self.pose[2] + self._lag * self.velocity[2]
        push = self._noise.draw(self._rng, 1)[0] / math.sqrt(duration * self._noise_period)
        self._push = turned(push, self._heading) if self._noise_turns else push
        return super().advance(command, duration)

    def _follow(self, velocity: Array, target: Array, duration: float) -> tuple[Array, Array]:
        """Return the distance covered under a first-order lag, and the velocity reached."""
        left = math.exp(-duration / self._lag) if self._lag else 0.0
        reached = target + (velocity - target) * left
        return target * duration - self._lag * (reached - velocity), reached


class ModelPlant(_ConfiguredPlant):
    """Exactly the filter's model, so the guarantee holds for it."""

    def _move(self, command: Array, duration: float) -> None:
        target = turned(self._gain * command, self._heading) + self._push
        moved, reached = self._follow(turned(self.velocity, self.pose[2]), target, duration)
        self.pose = self.pose + moved
        self.velocity = turned(reached, -self.pose[2])


class LaggedPlant(_ConfiguredPlant):
    """Lags in the body frame and moves on arcs, as a driven base does and the model does not."""

    def _move(self, command: Array, duration: float) -> None:
        target = self._gain * command + turned(self._push, -self.pose[2])
        moved, self.velocity = self._follow(self.velocity, target, duration)
        self.pose = self.pose + turned(moved, self.pose[2] + moved[2] / 2)


def make_plant(name: str, settings: Settings, extra_delay: float = 0.0) -> Plant:
    """Build one of PLANTS. Call `reset` before use."""
    if name not in PLANTS:
        raise ConfigurationError(f"{name!r} is no plant; choose one of {', '.join(PLANTS)}")
    if name == "go2":
        from pwa_safety_filter.sim.go2 import Go2Plant

        return Go2Plant(extra_delay)
    return {"model": ModelPlant, "lagged": LaggedPlant}[name](settings, extra_delay)

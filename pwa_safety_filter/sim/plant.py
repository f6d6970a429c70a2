"""What every simulated robot has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector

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
        self.tilt: Vector = (0.0, 0.0)  # roll and pitch
        self._rng = np.random.default_rng(seed)
        self.has_fallen = False
        """Whether a walking robot has been off its feet since."""
        self.pose_times: list[float] = []
        """When, within the last `advance`, each of its poses was reached, s."""
        self._time = 0.0
        self._queue: deque[tuple[float, Array]] = deque([(0.0, np.zeros(3))])

    def advance(self, command: Vector, duration: float) -> list[Array]:
        """Send a command, let time pass, and return the poses on the way."""
        queue, end, poses = self._queue, self._time + duration, []
        start, self.pose_times = self._time, []
        queue.append((self._time + self._delay, np.array(command, dtype=float)))
        while self._time < end - 1e-9:
            while len(queue) > 1 and queue[1][0] <= self._time + 1e-9:
                queue.popleft()
            until = min(end, self._time + TICK, queue[1][0] if len(queue) > 1 else end)
            self._move(queue[0][1], until - self._time)
            self._time = until
            poses.append(self.pose)
            self.pose_times.append(until - start)
        return poses

    @abstractmethod
    def _move(self, command: Array, duration: float) -> None:
        """Replace `pose` and `velocity` by those after `duration` under this command."""

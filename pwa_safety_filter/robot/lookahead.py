"""The robot's motion model, on the look-ahead pose z = pose + response_time * velocity.

Under a first-order lag z is a pure integrator of the command, z+ = z + dt Rz(z_yaw) (gain u), and
the pose is a running average of z. With no lag z is the pose, and this is the paper's model.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.dynamics import Dynamics
from pwa_safety_filter.robot.planar import ZERO, Pose

LONGEST_AGE = 60.0
"""Seconds of past commands that are remembered, beyond the delay."""


class LookAhead(Dynamics):
    """Predicts z from a measurement and the commands that have not shown in it yet."""

    def __init__(
        self,
        period: float,
        response_time: float = 0.0,
        delay: float = 0.0,
        gain: Vector = (1.0, 1.0, 1.0),
    ):
        self.period, self.response_time, self.delay = period, response_time, delay
        self._gain = tuple(gain)
        capacity = math.ceil((LONGEST_AGE + delay + response_time) / period) + 1
        self.commands: deque[Vector] = deque(maxlen=capacity)
        """Past commands, one a period, the newest last. Before them the robot was told to rest."""

    def record(self, command: Vector) -> None:
        """Remember the command of this period."""
        self.commands.append(command)

    def trail(
        self, pose: Vector, velocity: Vector, window: float = 0.0, age: float = 0.0
    ) -> list[Vector]:
        """Return the pose, z at that time, and z as each command in flight ends.

        `velocity` is in the pose's body frame, averaged over the last `window` seconds. Both were
        true `age` seconds ago. The last entry is where the next command starts to act.
        """
        x, y, yaw = pose
        lag = weight = self.response_time
        if lag and window:
            # An average trails the velocity. For a steady command u the lag gives exactly
            # z = pose + weight * average + (lag - weight) * u.
            weight = window / math.expm1(min(window / lag, 50.0))
        vx, vy, wz = velocity
        cos, sin = math.cos(yaw), math.sin(yaw)
        z: Vector = (
            x + weight * (cos * vx - sin * vy),
            y + weight * (sin * vx + cos * vy),
            yaw + weight * wz,
        )
        unseen = self.delay + age
        for command, duration in self._sent(unseen + lag - weight, unseen):
            z = self.advance(z, command, duration)
        trail = [pose, z]
        for command, duration in self._sent(unseen, 0.0):
            trail.append(self.advance(trail[-1], command, duration))
        return trail

    def advance(self, z: Vector, command: Vector, duration: float) -> Pose:
        """Return z after `command` has acted for `duration` seconds."""
        dx, dy, turn = self.displacement(z, command)
        share = duration / self.period
        return z[0] + share * dx, z[1] + share * dy, z[2] + share * turn

    def displacement(self, state: Vector, command: Vector) -> Pose:
        """Return how far one period of `command` moves z."""
        dt, (gx, gy, gw) = self.period, self._gain
        forward, left = dt * gx * command[0], dt * gy * command[1]
        cos, sin = math.cos(state[2]), math.sin(state[2])
        return cos * forward - sin * left, sin * forward + cos * left, dt * gw * command[2]

    def linearise(self, state: Vector, command: Vector) -> tuple[None, Array]:
        """Return the matrix of `displacement`."""
        dt, (gx, gy, gw) = self.period, self._gain
        cos, sin = dt * math.cos(state[2]), dt * math.sin(state[2])
        entries = (cos * gx, -sin * gy, 0.0, sin * gx, cos * gy, 0.0, 0.0, 0.0, dt * gw)
        return None, np.array(entries).reshape(3, 3)

    def _sent(self, since: float, until: float) -> list[tuple[Vector, float]]:
        """Return what was commanded from `since` to `until` seconds ago, and for how long each."""
        pieces = []
        for back in range(math.ceil(since / self.period), int(until / self.period), -1):
            duration = min(back * self.period, since) - max((back - 1) * self.period, until)
            if duration > 1e-9:
                known = back <= len(self.commands)
                pieces.append((self.commands[-back] if known else ZERO, duration))
        return pieces

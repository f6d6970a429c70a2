"""A plan: one command, the stop after it, and the tube that holds the real robot meanwhile.

The tube is an ellipsoid in (x, y, yaw) around each pose of the model. While the command acts it is
the step's, which holds with probability 1 - delta. In the stop it is the stop's, which holds with
probability 1 - risk.stop.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.estimation.delay_compensation import PredictedState
from pwa_safety_filter.geometry.se2 import compose
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import outside
from pwa_safety_filter.model.stop_noise import StopFeatures

SETTLING = 0.4
"""A stop is watched for this much longer than the model's takes, s."""
_FIRST_WIDTH = 0.7  # of the stop's tube where the stop begins, against 1 where it ends
_BEND = 0.01  # m that a stop may stray from the straight legs between its poses
_SPACING, _MOST_SAMPLES = 0.005, 400  # m between the poses that a real one is compared with


def width_at(share: float, span: float, period: float) -> float:
    """Return the step's tube's width when this share of the period has passed; 1 at its end.

    It starts at the square root of the share of the span that has passed, and grows linearly.
    """
    start = math.sqrt(max(1 - period / span, 0.0))
    return start + (1 - start) * share


def stop_features(
    dynamics: BaseDynamics, start: PredictedState, velocity: Vector, age: float
) -> StopFeatures:
    """Return those of a stop from `velocity`, after a command that acts from `start`."""
    (ahead, aside, _), lately = dynamics.stopping(velocity), start.features
    speed, distance = math.hypot(velocity[0], velocity[1]), math.hypot(ahead, aside)
    return StopFeatures(
        speed,
        abs(velocity[2]),
        distance,
        lately.strain,
        lately.unsteadiness,
        age,
    )


class StopPath(NamedTuple):
    """The model's poses under a zero command, from its start to rest."""

    poses: list[Vector]
    widths: list[float]
    """Of the tube at each, which grows linearly with the way."""
    length: float
    """Of the way of the body's furthest point, m."""
    rest: Vector
    """Where the base has stopped, before it settles."""

    @classmethod
    def of(
        cls, dynamics: BaseDynamics, pose: Vector, velocity: Vector, arm: float, bias: Vector
    ) -> StopPath:
        """Trace a stop of a body whose furthest point is `arm` (m) from its origin.

        At its end the body settles by `bias` (x, y, yaw), in its own frame.
        """
        poses = [pose, *dynamics.stop_path(pose, velocity, arm, _BEND)]
        rest, lever = poses[-1], arm + math.hypot(bias[0], bias[1])
        count = max(math.ceil(abs(bias[2]) * math.sqrt(lever / (8 * _BEND))), any(bias))
        poses += [compose(rest, [it * (k + 1) / count for it in bias]) for k in range(count)]
        legs = (math.dist(a[:2], b[:2]) + arm * abs(b[2] - a[2]) + 1e-9 for a, b in pairwise(poses))
        ways = [0.0, *accumulate(legs)]
        widths = [_FIRST_WIDTH + (1 - _FIRST_WIDTH) * way / ways[-1] for way in ways]
        return cls(poses, widths, ways[-1], rest)

    @property
    def bulge(self) -> float:
        """How far the body may stray between two poses, m."""
        return min(_BEND, self.length / 4)

    def errors(self, real: Array, radii: Vector) -> Array:
        """Return the errors (n, 3) of real poses (n, 3), in units of the tube with these radii.

        Each is against the part of the path that suits it best. To be early or late on the same
        path touches nothing.
        """
        widths = np.linspace(_FIRST_WIDTH, 1, min(int(self.length / _SPACING), _MOST_SAMPLES) + 2)
        x, y, yaw = (np.interp(widths, self.widths, axis) for axis in zip(*self.poses, strict=True))
        shifts = (real[:, :1] - x + 1j * (real[:, 1:2] - y)) * np.exp(-1j * yaw)
        turns = (real[:, 2:] - yaw + math.pi) % math.tau - math.pi
        errors = np.stack([shifts.real, shifts.imag, turns], 2) / np.outer(widths, radii)
        nearest: Array = errors[np.arange(len(real)), (errors * errors).sum(2).argmin(1)]
        return nearest


class Plan(NamedTuple):
    """Radii are half-axes in (x, y, yaw) where the tube is widest. A yaw of 0 does not count."""

    dynamics: BaseDynamics
    start: PredictedState
    command: Vector
    poses: list[Vector]
    """While the command acts, at even times."""
    velocities: list[Vector]
    radii: Vector
    in_body: bool
    """Whether `radii` are in the frame of the model's pose, and not in the map's."""
    span: float
    """From the measurement to the end of the command, s."""
    stop: StopPath
    stop_radii: Vector | None
    """In the body frame. None if the stop has no fit."""

    @property
    def widths(self) -> list[float]:
        """Those of the step's tube at `poses`."""
        count = len(self.poses) - 1
        return [width_at(k / count, self.span, self.dynamics.period) for k in range(count + 1)]

    @property
    def stop_time(self) -> float:
        """For how long the stop lasts, s."""
        return self.dynamics.stopping_time(self.velocities[-1]) + SETTLING

    def exceeded(self, elapsed: float, pose: Vector, clearance: float) -> bool:
        """Tell whether a pose, `elapsed` seconds after the command began to act, is outside."""
        dynamics, start = self.dynamics, self.start
        expected = dynamics.advance(start.pose, start.velocity, self.command, elapsed)[0]
        width = width_at(elapsed / dynamics.period, self.span, dynamics.period)
        return outside(pose, expected, expected[2] * self.in_body, _counted(self.radii), width)

    def stop_exceeded(self, poses: Sequence[Vector]) -> bool:
        """Tell whether any of some poses of the stop is outside."""
        assert self.stop_radii
        errors = self.stop.errors(np.array(poses), _counted(self.stop_radii))
        return bool((errors * errors).sum(1).max() > 1)


def _counted(radii: Vector) -> Vector:
    return radii[0], radii[1], radii[2] or math.inf

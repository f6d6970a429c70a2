"""The errors that the running filter would have seen: the expected pose against the true."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.calibration.segments import Segment
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.estimation.delay_compensation import PredictedState, StatePredictor
from pwa_safety_filter.estimation.velocity_estimator import WINDOW, VelocityEstimator
from pwa_safety_filter.filters.footprint.plan import width_at
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.velocity_limits import TopSpeeds

AGES = (0.1, 0.25)
"""A log is replayed with fresh odometry, and with odometry this old, s."""
_SHARES = (0.0, 0.5, 1.0)  # of a command's period, at which the pose is compared
_ANY_SPEED = TopSpeeds(math.inf, math.inf)
_BEFORE = 5.0  # seconds for which a segment's first command is taken to have been in force


class Forecasts(NamedTuple):
    """The filter's view at each control period of a segment, with odometry `age` seconds old."""

    segment: Segment
    dynamics: BaseDynamics
    age: float
    times: Array
    commands: list[Vector]
    starts: list[PredictedState]


class Residuals(NamedTuple):
    """One row for each control period of a segment."""

    errors: Array  # (n, times, 3) in the body frame, over the tube's width at each time
    features: Array  # (n, 4)


def forecasts(segment: Segment, dynamics: BaseDynamics, age: float = 0.0) -> Forecasts:
    """Step the filter's own prediction through a segment."""
    period = dynamics.period
    times = segment.grid(period)[math.ceil(age / period) :]
    times = times[times + dynamics.span <= segment.poses.times[-1]]
    first = math.ceil(WINDOW / period)
    if len(times) <= first:
        return Forecasts(segment, dynamics, age, times[:0], [], [])
    commands = segment.mean_commands(np.append(times, times[-1] + period)).tolist()
    history, predictor, poses = CommandHistory(dynamics), StatePredictor(), VelocityEstimator()
    for _ in range(math.ceil(_BEFORE / period)):
        history.record(commands[0])
    starts, measured = [], segment.poses_at(times - age).tolist()
    for time, pose, command in zip(times, measured, commands, strict=True):
        poses.update(time, pose, _ANY_SPEED)
        velocity, window = poses.estimate(_ANY_SPEED) or (None, 0.0)
        starts.append(predictor.predict(history, pose, velocity, window, age))
        history.record(command)
    return Forecasts(segment, dynamics, age, times[first:], commands[first:], starts[first:])


def residuals(seen: Forecasts) -> Residuals:
    """Return the errors while each command acts, less their growth with the square root of time."""
    segment, dynamics, age, times, commands, starts = seen
    period, span = dynamics.period, dynamics.span + age
    shares = [share for share in _SHARES if width_at(share, span, period) > 0.1]
    if not starts:
        return Residuals(np.empty((0, len(shares), 3)), np.empty((0, 4)))
    planned = np.array(
        [
            [dynamics.advance(start.pose, start.velocity, command, s * period)[0] for s in shares]
            for start, command in zip(starts, commands, strict=True)
        ]
    )
    found = np.stack([segment.poses_at(times + dynamics.delay + s * period) for s in shares], 1)
    dx, dy, turn = np.moveaxis(found - planned, 2, 0)
    cos, sin = np.cos(planned[..., 2]), np.sin(planned[..., 2])
    errors = np.stack([cos * dx + sin * dy, cos * dy - sin * dx, turn], 2)
    errors /= np.array([(width_at(share, span, period),) for share in shares])
    features = np.array([start.features for start in starts])
    return Residuals(errors / math.sqrt(span / dynamics.span), features)


def autocorrelation(parts: list[Array], lag: int) -> Array:
    """Return each axis's correlation between errors `lag` spans apart in the same segment."""
    pairs = np.vstack([part[lag:] * part[: max(len(part) - lag, 0)] for part in parts])
    power = (np.vstack(parts) ** 2).mean(0)
    result: Array = pairs.sum(0) / max(len(pairs), 1) / np.maximum(power, 1e-18)
    return result

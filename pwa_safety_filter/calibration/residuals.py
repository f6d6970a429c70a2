"""The errors that the running filter would have seen: the expected pose against the true."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.calibration.stretches import Stretch
from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.robot.forecast import Forecaster
from pwa_safety_filter.robot.history import History
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.tube import width_at
from pwa_safety_filter.robot.velocity import WINDOW, VelocityEstimator

_SHARES = (0.0, 0.5, 1.0)  # of a command's period, at which the pose is compared
_BEFORE = 5.0  # seconds for which a stretch's first command is taken to have been in force


class Residuals(NamedTuple):
    """One row for each control period of a stretch."""

    errors: Array  # (n, times, 3) in the body frame, over the tube's width at each time
    agitation: Array  # (n, 4)


def residuals(stretch: Stretch, drive: Drive) -> Residuals:
    """Step the filter's own forecast through a stretch."""
    period = drive.period
    times = stretch.grid(period)
    times = times[times + drive.span <= stretch.poses.times[-1]]
    first = math.ceil(WINDOW / period)
    shares = [share for share in _SHARES if width_at(share, drive.span, period) > 0.1]
    if len(times) <= first:
        return Residuals(np.empty((0, len(shares), 3)), np.empty((0, 4)))
    commands = stretch.mean_commands(np.append(times, times[-1] + period)).tolist()
    history, forecaster, poses = History(drive), Forecaster(), VelocityEstimator(math.inf, math.inf)
    for _ in range(math.ceil(_BEFORE / period)):
        history.record(commands[0])
    expected, agitation = [], []
    for time, pose, command in zip(times, stretch.poses_at(times).tolist(), commands, strict=True):
        poses.update(time, pose)
        velocity, window = poses.estimate() or (None, 0.0)
        start = forecaster.forecast(history, pose, velocity, window, 0.0)
        expected.append(
            [drive.advance(start.pose, start.velocity, command, s * period)[0] for s in shares]
        )
        agitation.append(start.agitation)
        history.record(command)
    planned = np.array(expected)
    found = np.stack([stretch.poses_at(times + drive.delay + s * period) for s in shares], 1)
    dx, dy, turn = np.moveaxis(found - planned, 2, 0)
    cos, sin = np.cos(planned[..., 2]), np.sin(planned[..., 2])
    errors = np.stack([cos * dx + sin * dy, cos * dy - sin * dx, turn], 2)
    errors /= np.array([(width_at(share, drive.span, period),) for share in shares])
    return Residuals(errors[first:], np.array(agitation)[first:])


def autocorrelation(parts: list[Array], lag: int) -> Array:
    """Return each axis's correlation between errors `lag` spans apart in the same stretch."""
    pairs = np.vstack([part[lag:] * part[: max(len(part) - lag, 0)] for part in parts])
    power = (np.vstack(parts) ** 2).mean(0)
    result: Array = pairs.sum(0) / max(len(pairs), 1) / np.maximum(power, 1e-18)
    return result

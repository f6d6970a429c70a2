"""The errors that the running filter would have seen: planned look-ahead pose against found."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.calibration.response import Response
from pwa_safety_filter.calibration.stretches import Stretch
from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.robot.lookahead import LookAhead
from pwa_safety_filter.robot.planar import ZERO, turned
from pwa_safety_filter.robot.velocity import WINDOW, VelocityEstimator


def residuals(stretches: list[Stretch], response: Response, period: float) -> list[Array]:
    """Return each stretch's body-frame errors (k, 3) over delay + period, with no overlap."""
    span, found = response.delay + period, []
    every, first = math.ceil(span / period - 1e-9), math.ceil(WINDOW / period)
    for stretch in stretches:
        plans = _look_ahead(stretch, response, period, 0.0)[1]
        # A second grid, shifted by the delay, has its times where the plans end.
        later = _look_ahead(stretch, response, period, response.delay)[0]
        errors = [
            turned(later[k + 1] - plans[k], -plans[k][2])
            for k in range(first, len(later) - 1, every)
        ]
        found.append(np.reshape(errors, (-1, 3)))
    return found


def autocorrelation(parts: list[Array], lag: int) -> Array:
    """Return each axis's correlation between errors `lag` spans apart in the same stretch."""
    pairs = np.vstack([part[lag:] * part[: max(len(part) - lag, 0)] for part in parts])
    power = (np.vstack(parts) ** 2).mean(0)
    result: Array = pairs.sum(0) / max(len(pairs), 1) / np.maximum(power, 1e-18)
    return result


def _look_ahead(
    stretch: Stretch, response: Response, period: float, offset: float
) -> tuple[Array, Array]:
    """Return z as measured at each tick, and as planned for delay + period later."""
    times = stretch.grid(period, offset)
    if not len(times):
        return np.empty((0, 3)), np.empty((0, 3))
    model = LookAhead(period, response.lag, response.delay, response.gain)
    before = math.ceil((response.delay + response.lag) / period)
    commands = stretch.mean_commands(
        times[0] + period * np.arange(-before, len(times) + 1)
    ).tolist()
    model.commands.extend(commands[:before])
    estimator, measured, planned = VelocityEstimator(math.inf, math.inf), [], []
    for time, pose, command in zip(
        times, stretch.poses_at(times).tolist(), commands[before:], strict=True
    ):
        estimator.update(time, pose)
        trail = model.trail(pose, *(estimator.estimate() or (ZERO, 0.0)))
        measured.append(trail[1])
        planned.append(model.advance(trail[-1], command, period))
        model.record(command)
    return np.array(measured), np.array(planned)

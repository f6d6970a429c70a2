"""Gain, lag and delay: how the body's velocity follows the command."""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize, signal

from pwa_safety_filter.calibration.stretches import Stretch
from pwa_safety_filter.core.arrays import Array

AXES = ("vx", "vy", "wz")
BLOCK = 0.1
"""Velocities are compared as means over this many seconds."""

_PARTS = 5  # of a block, for simulating the lag
_MOST_LAG, _MOST_DELAY = 2.0, 0.6
_FEWEST_STEPS = 5.0  # changes of command, in units of its size, that show a lag
_GAIN_THAT_MATTERS = 0.05


class Response(NamedTuple):
    """The model's values, the fitted gains (NaN if unknown), and what the log left open."""

    lag: float
    delay: float
    gain: tuple[float, ...]
    fitted_gain: Array
    gain_error: Array
    lag_is_fitted: bool
    measured: Array  # (n, 3) body velocities ...
    predicted: Array  # ... and the model's


def fit_response(stretches: list[Stretch], lag: float, delay: float, gain: Array) -> Response:
    """Fit what the stretches can identify, and keep the given values for the rest."""
    measured = np.vstack([_velocities(stretch) for stretch in stretches])
    asked = _followed(stretches, 0.0, 0.0)
    size = np.sqrt((asked**2).mean(0))
    moved = size > 0.02

    def least_squares(followed: Array) -> tuple[Array, Array]:
        gains = (followed * measured).sum(0) / np.maximum((followed**2).sum(0), 1e-12)
        return gains, ((measured - gains * followed) ** 2).mean(0) + 1e-12

    def cost(point: tuple[float, float]) -> float:
        return float(np.log(least_squares(_followed(stretches, *point))[1][moved]).sum())

    changes = [np.diff(s.mean_commands(s.grid(3 * BLOCK)), axis=0)[:, moved] for s in stretches]
    lag_is_fitted = bool(((np.vstack(changes) / size[moved]) ** 2).sum() >= _FEWEST_STEPS)
    if lag_is_fitted:
        start = min(product((0.05, 0.2, 0.5), (0.02, 0.1, 0.25)), key=cost)
        bounds = (0, _MOST_LAG), (0, _MOST_DELAY)
        best = optimize.minimize(cost, start, method="Nelder-Mead", bounds=bounds, tol=1e-3).x
        lag, delay = (round(float(value), 3) for value in best)
    followed = _followed(stretches, lag, delay)
    gains, variance = least_squares(followed)
    # Errors in neighbouring blocks are alike, so count about one independent value a second.
    error = np.sqrt(variance / BLOCK / np.maximum((followed**2).sum(0), 1e-12))
    fitted = np.where(moved, gains, np.nan)
    known = moved & (error < 0.15) & (gains > 0.05) & (gains < 5)
    matters = np.abs(gains - 1) > np.maximum(_GAIN_THAT_MATTERS, 2 * error)
    used = np.where(known, np.where(matters, gains.round(3), 1.0), gain)
    return Response(
        lag, delay, tuple(used.tolist()), fitted, error, lag_is_fitted, measured, used * followed
    )


def _velocities(stretch: Stretch) -> Array:
    poses = stretch.poses_at(stretch.grid(BLOCK))
    dx, dy, turn = np.diff(poses, axis=0).T
    cos, sin = np.cos(poses[:-1, 2] + turn / 2), np.sin(poses[:-1, 2] + turn / 2)
    return np.column_stack([cos * dx + sin * dy, cos * dy - sin * dx, turn]) / BLOCK


def _followed(stretches: list[Stretch], lag: float, delay: float) -> Array:
    """Return each block's mean of the lagged command. A stretch starts in its steady state."""
    step, blocks = BLOCK / _PARTS, []
    kept = math.exp(-step / lag) if lag > 0 else 0.0
    for stretch in stretches:
        count = len(stretch.grid(BLOCK)) - 1
        edges = stretch.poses.times[0] - delay + step * np.arange(count * _PARTS + 1)
        commands = stretch.mean_commands(edges)
        ends = commands[0] + signal.lfilter([1 - kept], [1, -kept], commands - commands[0], axis=0)
        means = commands - lag / step * np.diff(ends, axis=0, prepend=commands[:1])
        blocks.append(means.reshape(count, _PARTS, 3).mean(1))
    return np.vstack(blocks)

"""Gain, lag, acceleration, braking and delay: how the body's velocity follows the command."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize

from pwa_safety_filter.calibration.segments import Segment
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.model.base_dynamics import BaseDynamics, follow

AXES = ("vx", "vy", "wz")
BLOCK = 0.1
"""Velocities are compared as means over this many seconds."""

_MOST_LAG, _MOST_DELAY, _MOST_ACCELERATION = 2.0, 0.6, 100.0
_FEWEST_STEPS = 5.0  # changes of command, in units of its size, that show a lag
_GAIN_THAT_MATTERS = 0.05
_LIMIT_THAT_MATTERS = 0.97  # an acceleration limit must cut the squared misfit to this share
_NEGLIGIBLE = 0.01  # a misfit of this share of the command
_MOST_BLOCKS = 12_000  # the fit is no better for more, only slower


class Response(NamedTuple):
    """The model, the fitted gains (NaN if unknown), and what the log left open."""

    dynamics: BaseDynamics
    fitted_gain: Array
    gain_error: Array
    lag_is_fitted: bool
    measured: Array  # (n, 3) body velocities ...
    predicted: Array  # ... and the model's

    def explained(self, axes: slice) -> float:
        """Return the share of the squared velocity along some axes that the model accounts for."""
        misfit = ((self.measured - self.predicted)[:, axes] ** 2).sum()
        return float(1 - misfit / max((self.measured[:, axes] ** 2).sum(), 1e-12))


class _Blocks:
    """A log as mean commands, and as the mean velocities that follow them by some delay."""

    def __init__(self, segments: list[Segment]):
        self._grids, left = [], _MOST_BLOCKS
        for segment in segments:
            edges = segment.grid(BLOCK)[: left + 1]
            if len(edges) > 1:
                self._grids.append((segment, edges))
                left -= len(edges) - 1
        self.commands = [segment.mean_commands(edges) for segment, edges in self._grids]
        self.followed = lru_cache(maxsize=16)(self._followed)

    def measured(self, delay: float) -> tuple[Array, Array]:
        """Return body velocities (n, 3), and which blocks end within their segment."""
        velocities, inside = [], []
        for segment, edges in self._grids:
            poses = segment.poses_at(edges + delay)
            dx, dy, turn = np.diff(poses, axis=0).T
            cos, sin = np.cos(poses[:-1, 2] + turn / 2), np.sin(poses[:-1, 2] + turn / 2)
            velocities.append(np.column_stack([cos * dx + sin * dy, cos * dy - sin * dx, turn]))
            inside.append(edges[1:] + delay <= segment.poses.times[-1] + 1e-6)
        return np.vstack(velocities) / BLOCK, np.concatenate(inside)

    def _followed(self, axis: int, lag: float, acceleration: float, braking: float) -> Array:
        """Return the model's velocities at a gain of 1. A segment starts in its steady state."""
        means = []
        for commands in self.commands:
            velocity = commands.item(0, axis)
            for command in commands[:, axis].tolist():
                distance, velocity = follow(velocity, command, lag, acceleration, braking, BLOCK)
                means.append(distance)
        return np.array(means) / BLOCK


def fit_response(segments: list[Segment], given: BaseDynamics) -> Response:
    """Fit what the segments can identify, and keep the given values for the rest."""
    blocks = _Blocks(segments)
    size = np.sqrt((np.vstack(blocks.commands) ** 2).mean(0))
    moved = size > 0.02
    changes = np.vstack([np.diff(s.mean_commands(s.grid(3 * BLOCK)), axis=0) for s in segments])
    stepped = moved & ((changes**2).sum(0) >= _FEWEST_STEPS * size**2)
    # Here an acceleration is in commanded units, so that the gain is a plain factor.
    delay, lag = given.delay, list(given.lag)
    limits = np.divide([given.acceleration, given.braking], given.gain)
    if stepped.any():
        delay, found = _fit_dynamics(blocks, np.flatnonzero(stepped).tolist(), size)
        for axis, (lag[axis], *own) in found.items():
            limits[:, axis] = own

    measured, inside = blocks.measured(delay)
    followed = np.column_stack([blocks.followed(i, lag[i], *limits[:, i]) for i in range(3)])
    measured, followed = measured[inside], followed[inside]
    power = np.maximum((followed**2).sum(0), 1e-12)
    gains = (followed * measured).sum(0) / power
    # Errors in neighbouring blocks are alike, so count about one independent value a second.
    error = np.sqrt(((measured - gains * followed) ** 2).mean(0) / BLOCK / power)
    known = moved & (error < 0.15) & (gains > 0.05) & (gains < 5)
    matters = np.abs(gains - 1) > np.maximum(_GAIN_THAT_MATTERS, 2 * error)
    used = np.where(known, np.where(matters, gains.round(3), 1.0), given.gain)
    limits = np.where(
        stepped, (used * limits).round(2).clip(0.01), [given.acceleration, given.braking]
    )
    acceleration, braking = map(tuple, limits.tolist())
    dynamics = BaseDynamics(
        given.period, delay, tuple(lag), tuple(used.tolist()), acceleration, braking
    )
    fitted = np.where(moved, gains, np.nan)
    return Response(dynamics, fitted, error, bool(stepped.any()), measured, used * followed)


def _fit_dynamics(blocks: _Blocks, axes: list[int], size: Array) -> tuple[float, dict[int, Vector]]:
    """Return the delay, and each axis's lag, acceleration and braking, by least squares.

    The unknowns of an axis are its lag and the inverses of its two limits, which are 0 for none.
    """
    inside = blocks.measured(_MOST_DELAY)[1]
    lower, upper = [0.0, *[1 / _MOST_ACCELERATION] * 2], [_MOST_LAG, 100.0, 100.0]

    def misfit(measured: Array, axis: int, own: Vector) -> Array:
        lag, up, down = own
        followed = blocks.followed(axis, lag, _inverse(up), _inverse(down))[inside]
        seen = measured[inside, axis]
        residual: Array = seen - followed * (followed @ seen / max(followed @ followed, 1e-12))
        return residual

    def solve(start: Vector, limited: Array, weights: Array) -> tuple[Array, Array]:
        """Fit the delay and then each axis's unknowns. Those that are not `limited` stay 0."""

        def residuals(point: Array) -> Array:
            measured = blocks.measured(point[0])[0]
            each = zip(axes, point[1:].reshape(-1, 3) * limited, weights, strict=True)
            return np.concatenate([misfit(measured, i, own.tolist()) / w for i, own, w in each])

        bounds = [0.0, *lower * len(axes)], [_MOST_DELAY, *upper * len(axes)]
        fit = optimize.least_squares(
            residuals, start, bounds=bounds, x_scale=0.1, ftol=1e-5, max_nfev=40
        )
        return fit.x, (fit.fun.reshape(len(axes), -1) ** 2).mean(1) * weights**2 + 1e-8

    # A limit that is never reached has no gradient, so each axis starts from the best of a grid.
    measured, start = blocks.measured(0.05)[0], [0.05]
    for i in axes:
        softness = np.clip(np.divide((0.1, 0.3, 1, 2), size[i]), lower[1], upper[1]).tolist()
        grid = list(product((0.05, 0.3), softness, softness))
        start += grid[np.argmin([(misfit(measured, i, own) ** 2).sum() for own in grid])]
    limited = np.ones((len(axes), 3))
    squares = solve(start, limited, size[axes])[1]
    point, squares = solve(start, limited, np.sqrt(squares))
    measured = blocks.measured(point[0])[0]
    for k, (i, square) in enumerate(zip(axes, squares, strict=True)):
        without = optimize.minimize_scalar(
            lambda lag, i=i: (misfit(measured, i, (lag, 0.0, 0.0)) ** 2).mean(),
            bounds=(0, _MOST_LAG),
            method="bounded",
        ).fun
        limited[k, 1:] = square + (_NEGLIGIBLE * size[i]) ** 2 <= _LIMIT_THAT_MATTERS * without
    if not limited.all():
        point = solve(point.tolist(), limited, np.sqrt(squares))[0]
    each = zip(axes, (point[1:].reshape(-1, 3) * limited).tolist(), strict=True)
    found = {i: [round(lag, 3), _inverse(up), _inverse(down)] for i, (lag, up, down) in each}
    return round(float(point[0]), 3), dict(found)


def _inverse(value: float) -> float:
    return 1 / value if value else math.inf

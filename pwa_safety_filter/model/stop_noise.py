"""How far a real stop strays from the model's: the half-axes of its tube in x, y and yaw."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple, Protocol

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance
from pwa_safety_filter.parameters import FilterConfig

CREEP_SPEED = 0.15
"""No preference slows the robot below this speed, m/s."""
_SAME_BASE = 0.1, 0.01  # the share, and the metres, by which the stops of one base may differ


class StopFeatures(NamedTuple):
    """What the error of a stop grows with. Each has a parameter `noise.stop.growth.<name>`."""

    speed: float
    """At which the stop begins, m/s."""
    turn: float
    """The size of the yaw rate at which it begins, rad/s."""
    distance: float
    """That it takes in the model, m."""
    strain: float
    unsteadiness: float
    age: float
    """Of the odometry, s."""


class StopNoise(Protocol):
    """A law of the stop's error."""

    def radii(self, features: StopFeatures) -> Vector:
        """Return the half-axes where the stop ends, in the body frame (m, m, rad)."""


class FittedStop:
    """radii = quantile(risk) size (1 + growth . features), as `pwa-filter calibrate` fits it."""

    def __init__(self, config: FilterConfig, risk: float):
        fit = config.noise.stop
        assert fit.size
        assert fit.quantiles
        growth = [getattr(fit.growth, name) for name in StopFeatures._fields]
        size = np.multiply(fit.size, quantile(fit.quantiles, risk))
        self._axes = list(zip(size.tolist(), np.transpose(growth).tolist(), strict=True))

    def radii(self, features: StopFeatures) -> Vector:
        """Return the half-axes."""
        return [size * (1 + sum(map(mul, growth, features))) for size, growth in self._axes]


class AssumedStop:
    """For a file with no fit: the `at_rest` radii of one step, grown by `barrier.caution`."""

    def __init__(self, config: FilterConfig, noise: Disturbance, at_rest: Vector, span: float):
        self._barrier, self._noise, self._at_rest, self._span = config.barrier, noise, at_rest, span

    def radii(self, features: StopFeatures) -> Vector:
        """Return the half-axes."""
        speed, turn, _, strain, unsteadiness, age = features
        caution, older = self._barrier.caution, math.sqrt(1 + age / self._span)
        more = [
            it + (caution - 1) * max(it - CREEP_SPEED, 0.0) for it in (speed, strain, unsteadiness)
        ]
        scales = self._noise.scales((more[0], caution * turn, more[1], more[2]), age)
        x, y, yaw = (
            older * radius * scale for radius, scale in zip(self._at_rest, scales, strict=True)
        )
        cornering = self._barrier.cornering * speed * turn * turn
        return x + cornering, y + cornering, yaw


def settling(overrun: Vector, unwinding: Vector, velocity: Vector, lasting: Vector) -> Vector:
    """Return where a real stop ends on average, in the frame of the model's end (m, m, rad)."""
    axes = zip(overrun, velocity, unwinding, lasting, strict=True)
    return [further * now - back * before for further, now, back, before in axes]


def quantile(rows: Sequence[Vector], risk: float) -> float:
    """Interpolate rows of (risk, factor) against the logarithm of the risk.

    Past the last row the tail is taken to be exponential, with the slope of the last half.
    """
    logs, factors = [-math.log(row[0]) for row in rows], [row[1] for row in rows]
    wanted, half = -math.log(risk), (len(rows) - 1) // 2
    slope = (factors[-1] - factors[half]) / (logs[-1] - logs[half])
    return float(np.interp(wanted, logs, factors)) + slope * max(wanted - logs[-1], 0.0)


def reference(dynamics: BaseDynamics) -> list[float]:
    """Return the value of `noise.stop.reference` for a base."""
    return [round(dynamics.span + distance, 4) for distance in dynamics.stopping((1.0, 1.0, 1.0))]


def has_fit(config: FilterConfig) -> bool:
    """Tell whether the stop has a fit, and a risk to take it at."""
    return bool(config.noise.stop.size and (config.risk.stop or config.risk.strict))


def is_fit_for(config: FilterConfig) -> bool:
    """Tell whether there is a fit of the stop, and it is of the configured base."""
    now, (share, least) = reference(BaseDynamics.from_config(config)), _SAME_BASE
    return has_fit(config) and np.allclose(now, config.noise.stop.reference or now, share, least)

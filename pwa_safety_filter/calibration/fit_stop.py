"""The tube of a stop, as a quantile of how far the stops in a log strayed from the model's."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.calibration.fit_noise_growth import fit_scales
from pwa_safety_filter.calibration.residuals import Forecasts
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.samples import order, samples_needed
from pwa_safety_filter.filters.footprint.plan import SETTLING, StopPath, stop_features
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO, relative
from pwa_safety_filter.model.stop_noise import StopFeatures, settling

FEWEST_STOPS = 30
_RISKS = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001)
_FIRST_GUESS = (0.05, 0.05, 0.1)  # the tube's shape: m, m and rad
_ZERO = 2e-3  # a smaller command is a stop; some drivers need a hair of yaw rate
_NEGLIGIBLE = 0.02  # s of overrun or unwinding
_MOVED = 0.1  # m/s or rad/s; an axis that was never faster has no bias
_MOST_SHOWN = 0.02  # s between the poses of a stop that are compared


class RealStop(NamedTuple):
    """What the filter would have planned before a stop, and the poses (n, 3) that followed."""

    trace: Callable[[Vector], StopPath]
    """Returns the path, given how the body settles at its end."""
    velocity: Vector
    lasting_velocity: Vector
    features: StopFeatures
    poses: Array


def real_stops(seen: Forecasts, body: Footprint) -> list[RealStop]:
    """Return the stops that lasted until the model's was all but over."""
    segment, dynamics, age, times, commands, starts = seen
    moves = np.flatnonzero([max(map(abs, command)) > _ZERO for command in commands])
    stops = []
    for last, following in zip(moves.tolist(), [*moves[1:].tolist(), len(times)], strict=False):
        if following == last + 1:
            continue
        start, period = starts[last], dynamics.period
        pose, velocity = dynamics.advance(start.pose, start.velocity, commands[last], period)
        needed, lasted = dynamics.stopping_time(velocity), (following - last - 1) * period
        if lasted >= needed - max(dynamics.lag):
            during = np.arange(0, min(lasted, needed + SETTLING) + 1e-9, _MOST_SHOWN)
            stops.append(
                RealStop(
                    partial(StopPath.of, dynamics, pose, velocity, body.arm),
                    velocity,
                    start.lasting_velocity,
                    stop_features(dynamics, start, velocity, age),
                    segment.poses_at(times[last] + dynamics.span + during),
                )
            )
    return stops


def fit_stop(by_age: list[list[RealStop]], body: Footprint, miss: float) -> dict[str, Any]:
    """Return the parameters `noise.stop.*`, or none if there are too few stops.

    `by_age` has the same stops for each age of the odometry. Each quantile is wrong with a chance
    of at most `miss`.
    """
    count = min(map(len, by_age))
    risks = [risk for risk in _RISKS if count >= samples_needed(risk, miss)]
    if count < FEWEST_STOPS or len(risks) < 2:
        return {}
    stops = [stop for own in by_age for stop in own]
    features = np.array([stop.features for stop in stops])
    counted = np.array([1, 1, 1 if body.turns else math.inf])

    biases = _biases(by_age[0])
    paths = [it.trace(settling(*biases, it.velocity, it.lasting_velocity)) for it in stops]

    def errors(radii: Array) -> list[Array]:
        each = zip(paths, stops, radii, strict=True)
        return [path.errors(stop.poses, own) for path, stop, own in each]

    # Which part of the path suits a pose depends on the tube's shape, so that is fitted twice.
    radii = np.tile(_FIRST_GUESS, (len(stops), 1))
    for _ in range(2):
        largest = np.array([np.abs(own).max(0) for own in errors(radii * counted)]) * radii
        size, growth = fit_scales(largest, features)
        size = size.round(5).clip(1e-5)
        radii = size * (1 + features @ growth)
    worst = np.array([np.linalg.norm(own, axis=1).max() for own in errors(radii * counted)])
    parts = [np.sort(part) for part in np.split(worst, np.cumsum(list(map(len, by_age)))[:-1])]
    factors = [max(part[-order(len(part), risk, miss)] for part in parts) for risk in risks]
    rows = zip(risks, (math.ceil(100 * factor + 1e-9) / 100 for factor in factors), strict=True)
    names = (f"noise.stop.growth.{name}" for name in StopFeatures._fields)
    return {
        "noise.stop.size": size.tolist(),
        "noise.stop.quantiles": [value for row in rows for value in row],
        "noise.stop.overrun": biases[0],
        "noise.stop.unwinding": biases[1],
        "noise.stop.count": count,
        **dict(zip(names, growth.tolist(), strict=True)),
    }


def _biases(stops: list[RealStop]) -> tuple[Vector, Vector]:
    """Return the overrun and the unwinding that best explain where the stops ended."""
    misses = np.array([relative(it.trace(ZERO).rest, it.poses[-1].tolist()) for it in stops])
    terms = np.array([(it.velocity, np.negative(it.lasting_velocity)) for it in stops])
    fits = np.array([np.linalg.lstsq(terms[..., i], misses[:, i], 1e-3)[0] for i in range(3)])
    fits[(np.abs(fits).max(1) < _NEGLIGIBLE) | (np.abs(terms).max((0, 1)) < _MOVED)] = 0
    overrun, unwinding = fits.clip(-10, 10).round(2).T.tolist()
    return overrun, unwinding

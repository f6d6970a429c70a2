"""Margins for the prediction of people, from quantiles of its errors on recorded tracks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.logs.people_tracks import Crowd
from pwa_safety_filter.perception.tracking.kalman_tracker import KalmanTracker

LEADS = np.array([0.0, 0.5, 1.0, 1.5, 2.0])
"""How far ahead the errors are measured, s."""

FEWEST_PEOPLE = 20

_PERIOD, _SETTLED = 0.1, 0.5  # s between readings, and in sight before a prediction counts
_WAYS = np.exp(2j * np.pi * np.arange(16) / 16)


class Fit(NamedTuple):
    """`margins` go with LEADS. `held_out` is their coverage when each half tests the other."""

    margins: Array
    held_out: Array
    errors: list[Points]


def prediction_errors(crowd: Crowd, noise: float, jitter: float = 0.0) -> list[Points]:
    """Return each person's errors (n, LEADS), as the filter's own tracker would make them.

    It is told of `noise` (m), and reads positions with no names, to which `jitter` (m) is added.
    """
    rng, tracks = np.random.default_rng(0), KalmanTracker()
    most = ((crowd.lasts - crowd.firsts) / _PERIOD).astype(int) + 2
    errors = [np.empty((count, len(LEADS)), np.complex64) for count in most]
    counts = np.zeros(len(errors), int)
    spans = zip(crowd.firsts / _PERIOD, crowd.lasts / _PERIOD, strict=True)
    for time in np.unique(np.concatenate([np.arange(int(a), b) for a, b in spans])) * _PERIOD:
        people = crowd.present(time, time)
        truth = np.reshape([crowd.path(i, time + LEADS) for i in people], (-1, len(LEADS)))
        read = truth[:, 0] + rng.normal(0, jitter, (len(people), 2)).dot((1, 1j))
        numbers, tracked = tracks.update(read, None, time, noise), tracks.tracked()
        states = tracked.states[tracked.numbers.searchsorted(numbers)]
        for i, error in zip(people, truth - states[:, :1] - states[:, 1:] * LEADS, strict=True):
            if time >= crowd.firsts[i] + _SETTLED and not np.isnan(error[-1]):
                errors[i][counts[i]] = error
                counts[i] += 1
    return [own[:count] for own, count in zip(errors, counts, strict=True) if count]


def margins_for(errors: list[Points], coverage: float) -> Array:
    """Return the quantiles of the error along a direction, which is what one facet must allow."""
    quantiles = [np.quantile(along, coverage, overwrite_input=True) for along in _along(errors)]
    margins: Array = np.maximum.accumulate(np.array(quantiles, dtype=float))
    return margins


def coverage_of(errors: list[Points], margins: Array) -> Array:
    """Return for each lead the share of errors that stay within its margin, along a direction."""
    leads = zip(_along(errors), margins, strict=True)
    return np.array([np.count_nonzero(along <= margin) / along.size for along, margin in leads])


def fit(crowd: Crowd, coverage: float, noise: float) -> Fit:
    """Fit margins to a crowd, and test them on people whom they were not fitted to."""
    errors = prediction_errors(crowd, noise)
    if len(errors) < FEWEST_PEOPLE:
        raise InputError(
            f"{len(errors)} tracks last over {_SETTLED + LEADS[-1]:g} s, but a fit needs "
            f"{FEWEST_PEOPLE}; record more people"
        )
    # One person's errors resemble each other, so people are held out whole.
    a, b = errors[::2], errors[1::2]
    held_out = coverage_of(a, margins_for(b, coverage)) + coverage_of(b, margins_for(a, coverage))
    return Fit(margins_for(errors, coverage), held_out / 2, errors)


def _along(errors: list[Points]) -> Iterator[NDArray[Any]]:
    """Yield each lead's errors (n, directions). All leads at once take 1 GB for an hour's crowd."""
    ways = np.array([_WAYS.real, -_WAYS.imag], dtype=np.float32)
    for lead in range(len(LEADS)):
        own = np.concatenate([person[:, lead] for person in errors])
        yield np.column_stack([own.real, own.imag]).astype(np.float32, copy=False) @ ways

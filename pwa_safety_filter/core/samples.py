"""Distribution-free margins: order statistics of independent samples.

Of n values, the tau-th smallest lies below the delta-quantile with probability at least 1 - gamma
if tau is the gamma-quantile of Binomial(n, delta). That needs n > log(gamma) / log(1 - delta).
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pwa_safety_filter.core.arrays import Array, Vector, checked_array
from pwa_safety_filter.core.noise import JointNoise
from pwa_safety_filter.errors import ConfigurationError, TooFewSamplesError


def samples_needed(risk: float, miss: float) -> int:
    """Return the fewest samples that bound a quantile, wrongly with probability `miss`."""
    return math.floor(math.log(miss) / math.log1p(-risk)) + 1


def least_risk(count: int, miss: float) -> float:
    """Return the risk above which `count` samples bound the quantile."""
    return -math.expm1(math.log(miss) / count)


@lru_cache(maxsize=256)
def order(count: int, risk: float, miss: float) -> int:
    """Return tau, counted from 1."""
    tau = bisect_left(range(count), miss, key=lambda k: special.bdtr(k, count, risk))
    if tau < 1:
        raise TooFewSamplesError(
            f"{count} samples cannot bound a risk of {risk:.3g}: that takes "
            f"{samples_needed(risk, miss)}; record more, or accept {least_risk(count, miss):.3g}"
        )
    return tau


class Samples(JointNoise):
    """Errors known only through independent `samples`, one a row.

    Without `g` a row is the error itself. With it, `g(state, samples)` returns the errors
    (count, n) at that state, and margins are estimated anew at every step.

    The joint margins come from the ball |weights * error| <= r. `weights` (default: ones) puts
    the components in one unit, and must not be fitted to these samples.
    """

    def __init__(
        self,
        samples: ArrayLike,
        g: Callable[[Array, Array], ArrayLike] | None = None,
        weights: ArrayLike | None = None,
    ):
        self.samples = checked_array(samples, (None, None), "samples")
        self.count = len(self.samples)
        self._g = g
        self.state_dependent = g is not None
        self.has_joint_margins = g is None
        size = self.samples.shape[1]
        self.dimension = size if g is None else None
        scale = np.ones(size) if weights is None else checked_array(weights, (size,), "weights")
        if (scale <= 0).any():
            raise ConfigurationError(f"weights is {scale}, but must be positive; correct it")
        self._norms = np.sort(np.linalg.norm(self.samples * scale, axis=1))
        self._inverse_squares = scale**-2.0

    def margins(self, directions: Array, risk: float, miss: float, state: Vector | None) -> Array:
        """Return minus the tau-th smallest projection, or zero if that is negative."""
        errors = self.samples
        if self._g is not None:
            shape = (len(errors), directions.shape[1])
            errors = checked_array(self._g(np.array(state), errors), shape, "g(state, samples)")
        k = order(len(errors), risk, miss) - 1
        distinct, index = np.unique(directions, axis=0, return_inverse=True)
        quantiles = np.array([np.partition(errors.dot(c), k)[k] for c in distinct])
        margins: Array = np.maximum(-quantiles, 0.0)[index.ravel()]
        return margins

    def joint_margins(
        self, directions: Array, risk: float, miss: float, state: Vector | None
    ) -> Array:
        """Return the support of the ball whose radius is the tau-th largest norm."""
        radius = self._norms[-order(len(self._norms), risk, miss)]
        margins: Array = radius * np.sqrt((directions * directions).dot(self._inverse_squares))
        return margins

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Resample the rows."""
        return self.samples[rng.integers(len(self.samples), size=count)]

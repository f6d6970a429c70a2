"""Laws of the error g(x, xi), and the margins that they call for.

The margin along c at risk delta is m = -quantile_delta(c . g), so that P(c . g < -m) <= delta.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from pwa_safety_filter.core.arrays import Array, Vector, checked_array
from pwa_safety_filter.errors import ConfigurationError


class Noise(ABC):
    """A quantile estimator. Subclass it and write `margins` to plug in your own."""

    state_dependent = False
    """If false, margins for fixed directions are computed once, with `state` None."""

    dimension: int | None = None
    """The state's dimension, if the model is tied to one."""

    @abstractmethod
    def margins(self, directions: Array, risk: float, miss: float, state: Vector | None) -> Array:
        """Return for each row c of `directions` (k, n) an m with P(c . g < -m) <= risk.

        An estimate from data may be wrong with probability `miss` for each row.
        """


class JointNoise(Noise):
    """A law that can also bound the error in all directions at once."""

    count: int | None = None
    """The number of samples behind the margins; None if they are exact."""

    has_joint_margins = True

    @abstractmethod
    def joint_margins(
        self, directions: Array, risk: float, miss: float, state: Vector | None
    ) -> Array:
        """Return margins that hold together, for any directions, but with probability `risk`.

        They are the support function of one set that holds the error with probability 1 - risk.
        """

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return `count` errors, shape (count, n)."""


class _Elliptical(JointNoise):
    """g = s * std * z: z standard normal, s a random scale with E[s^2] = 1.

    Every projection has the same law, so a margin is a factor times the projection's deviation.
    """

    def __init__(self, std: ArrayLike):
        self.std = checked_array(std, (None,), "std")
        if (self.std < 0).any():
            raise ConfigurationError(f"std is {self.std}, but must not be negative; correct it")
        self.dimension = len(self.std)
        self._variance = self.std**2
        self._rank = max(int(np.count_nonzero(self.std)), 1)
        self._radii: dict[float, float] = {}

    def margins(self, directions: Array, risk: float, miss: float, state: Vector | None) -> Array:
        # A symmetric law's one-sided quantile is its one-dimensional radius at twice the risk.
        # Past a risk of one half the margin would be negative; it is kept at zero.
        factor = self._radius(2 * risk, 1) if risk < 0.5 else 0.0
        return factor * self._deviation(directions)

    def joint_margins(
        self, directions: Array, risk: float, miss: float, state: Vector | None
    ) -> Array:
        if risk not in self._radii:
            self._radii[risk] = self._radius(risk, self._rank)
        return self._radii[risk] * self._deviation(directions)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        normal = rng.standard_normal((count, len(self.std)))
        errors: Array = normal * self.std * self._scales(rng, count)[:, None]
        return errors

    def _deviation(self, directions: Array) -> Array:
        deviation: Array = np.sqrt((directions * directions).dot(self._variance))
        return deviation

    @abstractmethod
    def _radius(self, risk: float, rank: int) -> float:
        """Return r with P(|s z| > r) = risk, for z of `rank` dimensions."""

    @abstractmethod
    def _scales(self, rng: np.random.Generator, count: int) -> Array:
        """Draw s."""


class Gaussian(_Elliptical):
    """Normal errors with standard deviations `std` (n,); zeros are allowed."""

    def _radius(self, risk: float, rank: int) -> float:
        return math.sqrt(special.chdtri(rank, risk))

    def _scales(self, rng: np.random.Generator, count: int) -> Array:
        return np.ones(count)


class Laplace(_Elliptical):
    """The elliptical Laplace law with standard deviations `std` (n,)."""

    def _radius(self, risk: float, rank: int) -> float:
        if rank == 1:
            return -math.log(risk) / math.sqrt(2)

        # s^2 is exponential, so P(|s z| > r) = 2 (t/2)^a K_a(t) / Gamma(a) with t = r sqrt(2).
        a = rank / 2
        constant = math.log(2) - math.lgamma(a) - math.log(risk)

        def excess(t: float) -> float:
            return constant + a * math.log(t / 2) + math.log(special.kve(a, t)) - t

        low = -math.log(risk)  # the one-dimensional answer, which is smaller
        return float(brentq(excess, low, 2 * low + 10 * rank)) / math.sqrt(2)

    def _scales(self, rng: np.random.Generator, count: int) -> Array:
        return np.sqrt(rng.exponential(size=count))


class StudentT(_Elliptical):
    """The multivariate t law with standard deviations `std` (n,) and `dof` > 2."""

    def __init__(self, std: ArrayLike, dof: float):
        super().__init__(std)
        if not 2 < dof < math.inf:
            raise ConfigurationError(
                f"dof is {dof}, but a standard deviation exists only above 2; raise it"
            )
        self.dof = dof

    def _radius(self, risk: float, rank: int) -> float:
        # (dof - 2) / (dof - 2 + |s z|^2) has the law Beta(dof/2, rank/2).
        share = special.betaincinv(self.dof / 2, rank / 2, risk)
        return math.sqrt((self.dof - 2) * (1 - share) / share)

    def _scales(self, rng: np.random.Generator, count: int) -> Array:
        return np.sqrt((self.dof - 2) / rng.chisquare(self.dof, count))

"""Which noise law the errors bear out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from pwa_safety_filter.core import Gaussian, Laplace, Samples, StudentT
from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.core.noise import JointNoise
from pwa_safety_filter.core.samples import order, samples_needed

LAWS = ("gaussian", "laplace", "student_t", "samples")

_COMMON = (0.01, 0.05)  # so that the fit still holds if the risk is raised later
WELL_SHOWN = 20  # errors beyond a quantile


class Check(NamedTuple):
    """How many of `total` held-out errors left a law's joint set at some risk."""

    law: str
    risk: float
    beyond: int
    total: int

    @property
    def refuted(self) -> bool:
        """Whether so many would happen less than once in a hundred logs, were the law right."""
        return bool(self.beyond and special.bdtrc(self.beyond - 1, self.total, self.risk) < 0.01)


def deviation(errors: Array) -> Array:
    """Return the root mean square, so that a bias counts as noise."""
    rms: Array = np.maximum(np.sqrt((errors**2).mean(0)), 1e-6)
    return rms


def fit_dof(errors: Array) -> float:
    """Return the likeliest degrees of freedom of a multivariate t with the errors' deviations."""
    squares, rank = ((errors / deviation(errors)) ** 2).sum(1), errors.shape[1]
    dof = np.geomspace(3, 100, 60)
    constant = (
        special.gammaln((dof + rank) / 2) - special.gammaln(dof / 2) - rank / 2 * np.log(dof - 2)
    )
    fit = [np.log1p(squares / (value - 2)).mean() for value in dof]
    return round(float(dof[np.argmax(constant - (dof + rank) / 2 * fit)]), 1)


def fit_law(name: str, errors: Array, risk: float, miss: float) -> tuple[Array, float]:
    """Return a parametric law's deviations and degrees of freedom.

    The deviations are widened until the law's set is no smaller than the errors' own order
    statistic: at `risk` if there are enough of them, at the least risk that they show well, and at
    larger ones.
    """
    std, dof, count = deviation(errors), fit_dof(errors), len(errors)
    sizes = np.sort(np.linalg.norm(errors / std, axis=1))[::-1]
    unit, widening = _law(name, np.ones(len(std)), dof), 1.0
    for level in (risk, *(max(risk, it) for it in (WELL_SHOWN / count, *_COMMON))):
        if level < 1 and count >= samples_needed(level, miss):
            radius = unit.joint_margins(np.eye(len(std))[:1], level, miss, None)[0]
            widening = max(widening, sizes[order(count, level, miss) - 1] / radius)
    return std * widening, dof


def _law(name: str, std: Array, dof: float) -> JointNoise:
    if name == "student_t":
        return StudentT(std, dof)
    return Laplace(std) if name == "laplace" else Gaussian(std)


def held_out_checks(
    known: Array, unseen: Array, weights: Array, risks: list[float], miss: float
) -> list[Check]:
    """Fit every law to `known`, and count the `unseen` errors beyond its margins.

    An error counts if it passes the margin in any direction, which is the event that the filter
    bounds. `weights` are those of the samples' ball.
    """
    fits = [(name, *fit_law(name, known, min(risks), miss)) for name in LAWS[:3]]
    laws = [(_law(name, std, dof), 1 / std) for name, std, dof in fits]
    laws.append((Samples(known, weights=weights), weights))
    checks = []
    for name, (law, scale) in zip(LAWS, laws, strict=True):
        worst = unseen * scale**2
        for risk in risks:
            if name != "samples" or len(known) >= samples_needed(risk, miss):
                beyond = (unseen * worst).sum(1) > law.joint_margins(worst, risk, miss, None)
                checks.append(Check(name, risk, int(beyond.sum()), len(unseen)))
    return checks

"""How the error grows with the `NoiseFeatures`, and what is left of it at rest."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from pwa_safety_filter.calibration.fit_distribution import deviation
from pwa_safety_filter.calibration.residuals import Residuals
from pwa_safety_filter.core.arrays import Array

_LEAST_AT_REST = 0.3  # of the mean error. A base at rest is exact, but not as it sets off.


def fit_growth(parts: list[Residuals]) -> Array:
    """Return the likeliest growth (4, 3): each axis's deviation is std (1 + features . growth)."""
    errors = np.vstack([part.errors[:, -1] for part in parts])
    features = np.vstack([part.features for part in parts])
    terms = np.column_stack([np.ones(len(errors)), features])
    columns = []
    for squares in (errors / deviation(errors)).T ** 2:

        def unlikelihood(factors: Array, squares: Array = squares) -> tuple[float, Array]:
            scale = terms @ factors
            slope = (1 - squares / scale**2) / scale
            return float(np.mean(np.log(scale) + squares / scale**2 / 2)), slope @ terms / len(
                scale
            )

        bounds = [(_LEAST_AT_REST, None)] + [(0, 100)] * features.shape[1]
        fit = optimize.minimize(unlikelihood, np.full(len(bounds), 0.5), jac=True, bounds=bounds).x
        columns.append(fit[1:] / fit[0])
    return np.column_stack(columns).round(2)


def at_rest(parts: list[Residuals], growth: Array, every: int, axes: int) -> list[Array]:
    """Return each part's errors (k, 3) with the growth taken out, for every so many periods.

    Of the times within a period, the one whose error is largest along the first `axes` is kept.
    """
    scaled = [(p.errors / (1 + p.features @ growth)[:, None])[::every] for p in parts]
    std = deviation(np.vstack([errors[:, -1] for errors in scaled]))
    worst = [((errors / std)[..., :axes] ** 2).sum(2).argmax(1) for errors in scaled]
    return [errors[np.arange(len(at)), at] for errors, at in zip(scaled, worst, strict=True)]

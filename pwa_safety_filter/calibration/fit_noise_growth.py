"""How the error grows with the `NoiseFeatures`, and what is left of it at rest."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from pwa_safety_filter.calibration.fit_distribution import WELL_SHOWN, deviation
from pwa_safety_filter.calibration.residuals import Residuals
from pwa_safety_filter.core.arrays import Array

_LEAST_AT_REST = 0.3  # of the mean error. A base at rest is exact, but not as it sets off.


def fit_growth(parts: list[Residuals]) -> Array:
    """Return the likeliest growth (4, 3): each axis's deviation is std (1 + features . growth)."""
    errors = np.vstack([part.errors[:, -1] for part in parts])
    features = np.vstack([part.features for part in parts])
    return fit_scales(errors, features)[1]


def fit_scales(errors: Array, features: Array) -> tuple[Array, Array]:
    """Return the likeliest std (3,) and growth (k, 3) for errors (n, 3) with features (n, k)."""
    terms, typical = np.column_stack([np.ones(len(errors)), features]), deviation(errors)
    columns = []
    for squares in (errors / typical).T ** 2:

        def unlikelihood(factors: Array, squares: Array = squares) -> tuple[float, Array]:
            scale = terms @ factors
            slope = (1 - squares / scale**2) / scale
            return float(np.mean(np.log(scale) + squares / scale**2 / 2)), slope @ terms / len(
                scale
            )

        bounds = [(_LEAST_AT_REST, None)] + [(0, 100)] * features.shape[1]
        fit = optimize.minimize(unlikelihood, np.full(len(bounds), 0.5), jac=True, bounds=bounds).x
        columns.append(fit)
    factors = np.column_stack(columns)
    return factors[0] * typical, (factors[1:] / factors[0]).round(2)


def fit_age_growth(fresh: Array, older: dict[float, Array], risk: float) -> list[float]:
    """Return the share by which errors (n, 3) grow on each axis, for each second of age.

    The deviations give the shape, and the largest errors that the log shows well give the size.
    """
    std, level = deviation(fresh), 1 - min(max(risk, WELL_SHOWN / len(fresh)), 0.5)
    tail, growth = np.quantile(np.linalg.norm(fresh / std, axis=1), level), np.zeros(3)
    for age, errors in older.items():
        own = np.maximum(deviation(errors), std)
        ratio = np.quantile(np.linalg.norm(errors / own, axis=1), level) / max(tail, 1e-9)
        growth = np.maximum(growth, (own / std * max(ratio, 1.0) - 1) / age)
    found: list[float] = growth.clip(max=1000).round(2).tolist()
    return found


def at_rest(parts: list[Residuals], growth: Array, every: int, axes: int) -> list[Array]:
    """Return each part's errors (k, 3) with the growth taken out, for every so many periods.

    Of the times within a period, the one whose error is largest along the first `axes` is kept.
    """
    scaled = [(p.errors / (1 + p.features @ growth)[:, None])[::every] for p in parts]
    std = deviation(np.vstack([errors[:, -1] for errors in scaled]))
    worst = [((errors / std)[..., :axes] ** 2).sum(2).argmax(1) for errors in scaled]
    return [errors[np.arange(len(at)), at] for errors, at in zip(scaled, worst, strict=True)]

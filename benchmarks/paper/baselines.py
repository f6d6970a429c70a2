"""The paper's baselines on the corridor, with h = 0.25 - y^2.

Each of their conditions confines the next mean y to an interval, so their programs are solved in
closed form. A baseline maps y to the greatest such mean, NaN where there is none. The planner
pushes upwards, so the lower end never acts.
"""

import math

import numpy as np

HALF_WIDTH, STEPS, PUSH = 0.5, 20, 0.1
TOP = HALF_WIDTH**2


def _root(square):
    return np.sqrt(np.where(square >= 0, square, np.nan))


def cosner(epsilon, std):
    """E[h(y+)] >= alpha h(y), with alpha = (1 - epsilon)^(1/N)."""
    alpha = (1 - epsilon) ** (1 / STEPS)
    return lambda y: _root(TOP - std**2 - alpha * (TOP - y**2))


def fushimi(epsilon, std, a):
    """E[exp(-a h(y+))] <= exp(-a h(y)) + beta, with beta = (epsilon - exp(-a h(0))) / N."""
    beta, shrink = (epsilon - math.exp(-a * TOP)) / STEPS, 1 - 2 * a * std**2
    if beta < 0 or shrink <= 0:
        return lambda y: y * np.nan
    # For a Gaussian y+, E[exp(a y+^2)] = exp(a mean^2 / shrink) / sqrt(shrink).
    return lambda y: _root(
        shrink * (TOP + np.log((np.exp(-a * (TOP - y**2)) + beta) * math.sqrt(shrink)) / a)
    )


def scenario(samples):
    """h(mean + xi) >= 0 for every sample."""
    highest = HALF_WIDTH - samples.max()
    return lambda y: highest


def conformal(samples, delta, gamma=0.01):
    """The same for the conformal rank at level delta - sqrt(ln(1/gamma) / 2n)."""
    count = len(samples)
    level = delta - math.sqrt(math.log(1 / gamma) / (2 * count))
    rank = math.ceil((count + 1) * (1 - level))
    highest = HALF_WIDTH - np.partition(samples, rank - 1)[rank - 1] if rank <= count else np.nan
    return lambda y: highest


def following(baseline):
    """Return the next mean y as a function of y."""
    return lambda y: np.minimum(y + PUSH, baseline(y))

"""Slow, independent answers: no code is shared with the package."""

from itertools import combinations, product

import numpy as np


def project(target, rows, floors, lower, upper):
    """Solve the QP by trying every active set. Return None if it is infeasible."""
    size = len(target)
    rows = np.vstack([np.reshape(rows, (-1, size)), np.eye(size), -np.eye(size)])
    floors = np.concatenate([floors, lower, np.negative(upper)])
    candidates = [np.array(target, dtype=float)[None]]
    for count in range(1, size + 1):
        sets = np.array(list(combinations(range(len(rows)), count)))
        a, b = rows[sets], floors[sets]
        gram = a @ a.swapaxes(1, 2)
        regular = np.abs(np.linalg.det(gram)) > 1e-18
        a, b, gram = a[regular], b[regular], gram[regular]
        weights = np.linalg.solve(gram, (b - a @ np.array(target))[..., None])
        candidates.append(target + (a.swapaxes(1, 2) @ weights)[..., 0])
    points = np.vstack(candidates)
    points = points[(points @ rows.T >= floors - 1e-10).all(1)]
    return points[((points - target) ** 2).sum(1).argmin()] if len(points) else None


def random_polyhedra(rng, count, size=2, spread=1.0):
    """Small convex obstacles (C, b) with unit rows, some of them unbounded."""
    polyhedra = []
    for _ in range(count):
        normals = rng.normal(size=(rng.integers(3, 6), size))
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        centre = rng.uniform(-spread, spread, size)
        polyhedra.append((normals, normals @ centre + rng.uniform(0.0, 0.15, len(normals))))
    return polyhedra


def answers_in_paper_order(polyhedra, state, nominal, gain, margin, limit, swept):
    """Yield the minimiser, or None, of every assignment, for x+ = x + gain u."""
    values = [c @ state - b for c, b in polyhedra]
    order = sorted(range(len(values)), key=lambda i: -values[i].max())
    choices = [[j for j in np.argsort(-values[i]) if values[i][j] >= 0 or not swept] for i in order]
    limits = np.full(len(nominal), limit)
    for choice in product(*choices):
        pairs = list(zip(order, choice, strict=True))
        rows = [polyhedra[i][0][j] @ gain for i, j in pairs]
        yield project(nominal, rows, [margin - values[i][j] for i, j in pairs], -limits, limits)

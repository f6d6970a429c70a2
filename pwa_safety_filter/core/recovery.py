"""The command for a step that has no certified one.

It violates the conditions as little as it can, leaves a margin or an obstacle by the near side,
and goes no deeper into any obstacle. It is one least-squares problem, solved without QPALM so that
it is still there when QPALM has failed or its budget is spent.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.core.barrier import Facets
from pwa_safety_filter.core.dynamics import Dynamics, InputSet

CREEP = 0.2
"""The share of the nominal command that is followed where it does no harm, and nothing is touched.
Without it, a robot between two margins could never be driven out."""

_LEEWAY = 1e-7


def near_sides(facets: Facets, need: Array) -> Indices:
    """Return for each obstacle the least violated of the facets that the centre is outside of.

    Any other facet would lead through the obstacle. An obstacle that holds the centre has none, and
    gets its nearest.
    """
    score = np.minimum(facets.swept, -need)
    outside = facets.centre_values >= 0
    return np.where(
        outside.any(1),
        np.where(outside, score, -np.inf).argmax(1),
        facets.centre_values.argmax(1),
    )


def recover(
    facets: Facets,
    need: Array,
    dynamics: Dynamics,
    inputs: InputSet,
    state: Vector,
    nominal: Vector,
) -> tuple[float, ...]:
    """Return the recovery command. `need` (P, J) is finite for every real facet."""
    obstacles, sides = np.arange(len(need)), near_sides(facets, need)
    normals, need = facets.normals[obstacles, sides], need[obstacles, sides]
    worst = max(float(need.max()), 0.0)
    if (facets.centre_values.max(1) < 0).any():
        found = way_out(facets.normals, facets.centre_values, facets.sight)
        if found is None:
            return inputs.rest
        direction, distance = found
        others = facets.centre_values.max(1) > distance
        pull, wanted = direction[None], np.array([distance + worst])
        keep, allowed = normals[others], np.minimum(need[others], 0.0)
    else:
        # Between two margins the robot centres: a row may give up room, but only half of its lead
        # over the worst row, and only half of its gap to the obstacle.
        shared = need > -worst
        pull, wanted = normals[shared], need[shared]
        gaps = np.maximum(facets.values[obstacles, sides], 0.0)
        keep, allowed = normals, np.where(shared, np.maximum(need - worst, -gaps) / 2, need)

    share = CREEP if facets.clearance >= 0 else 0.0
    command = target = inputs.clamp([share * value for value in inputs.clamp(nominal)])
    for _ in range(1 if dynamics.affine else 4):
        drift, gain = dynamics.linearise(state, command)
        drift = np.zeros(len(state)) if drift is None else drift
        unit = float(np.abs(gain).max()) or 1.0
        soft = pull @ gain / unit, (wanted - pull @ drift) / unit
        hard = keep @ gain / unit, (allowed - keep @ drift) / unit
        answer = least_violation(target, soft, hard, inputs)
        if answer is None and drift.any():
            # The drift carries the system deeper whatever is done: make that as little as can be.
            both = np.vstack([soft[0], hard[0]]), np.concatenate([soft[1], hard[1]])
            answer = least_violation(target, both, (hard[0][:0], hard[1][:0]), inputs)
        if answer is None:
            return inputs.rest
        command = answer
    return command


def way_out(normals: Array, values: Array, sight: float) -> tuple[Array, float] | None:
    """Find the shortest straight way out for a point inside obstacles that may touch each other.

    The nearest facet of a piece can be a seam that leads only into the next piece, so rays are
    cast along the facets' `normals` (P, J, n). Return the direction and the distance, or None if
    there is no way out within `sight`.
    """
    close = np.argsort(values.max(1))[:8]
    directions = np.unique(normals[close][np.isfinite(values[close])], axis=0)
    distances = [exit_distance(normals, values, direction) for direction in directions]
    best = int(np.argmin(distances))
    return (directions[best], distances[best]) if distances[best] < sight else None


def exit_distance(normals: Array, values: Array, direction: Array) -> float:
    """Return how far a point must go in a unit direction to be outside every obstacle."""
    rate = normals.dot(direction)
    parallel = np.abs(rate) < 1e-12
    crossing = -values / np.where(parallel, 1.0, rate)
    leave = np.where(~parallel & (rate > 0), crossing, np.inf).min(1)
    enter = np.where(~parallel & (rate < 0), crossing, -np.inf).max(1)
    hit = (enter <= leave) & (leave > 0) & ~(parallel & (values > 0)).any(1)
    distance = 0.0
    for start, end in sorted(zip(enter[hit].tolist(), leave[hit].tolist(), strict=True)):
        if start <= distance + _LEEWAY:
            distance = max(distance, end)
    return distance


def least_violation(
    target: Vector,
    soft: tuple[Array, Array],
    hard: tuple[Array, Array],
    inputs: InputSet,
    weight: float = 100.0,
) -> tuple[float, ...] | None:
    """Minimise |u - target|^2 + |weight * violation of soft|^2 under hard and the input set.

    Each is (rows, floors) for rows . u >= floors. In y = (u - target, weighted violations) this is
    a least-distance problem, whose dual is non-negative least squares (Lawson and Hanson).
    """
    size, count = inputs.size, len(soft[1])
    axes = np.eye(size)
    rows = np.vstack([soft[0], hard[0], inputs.rows, axes, -axes])
    floors = np.concatenate(
        [soft[1], hard[1] - _LEEWAY, inputs.floors + _LEEWAY, inputs.lower - _LEEWAY]
        + [-inputs.upper - _LEEWAY]
    )
    floors = floors - rows.dot(target)
    scale = max(weight * float(floors[:count].max(initial=0.0)), 1.0)
    dual = np.vstack([rows.T, np.eye(count, len(rows)) / weight, floors / scale])
    unit = np.eye(len(dual))[-1]
    try:
        residual = dual @ nnls(dual, unit, maxiter=30 * len(rows))[0] - unit
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    if not residual[-1] < -1e-12:
        return None
    command = inputs.clamp((np.array(target) - scale * residual[:size] / residual[-1]).tolist())
    holds = inputs.contains(command) and (hard[0].dot(command) >= hard[1] - 1e-5).all()
    return command if holds else None

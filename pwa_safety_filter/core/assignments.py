"""The order in which the paper's Algorithm 1 tries one facet for each obstacle."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices
from pwa_safety_filter.core.barrier import first_facets
from pwa_safety_filter.core.conditions import Conditions

_MOST_SKIPS = 2000  # between two solves, so that a step's time is bounded too


def best_facets(conditions: Conditions, values: Array) -> Indices:
    """Return each obstacle's facet of the highest value (P, J) that is not barred."""
    best: Indices = np.where(conditions.barred, -np.inf, values).argmax(1)
    return best + first_facets(values.shape)


def assignments(
    conditions: Conditions, values: Array, conflicts: list[frozenset[int]]
) -> Iterator[Indices]:
    """Yield assignments in lexicographic order.

    Each obstacle's facets go by falling value and the obstacles by falling height, so the nearest
    obstacle varies fastest. What cannot be the first feasible assignment is skipped: facets that
    no input reaches, alternatives to a facet that every input meets, and whatever holds one of the
    `conflicts`. The caller adds one to those for each assignment that it refuses.
    """
    first = best_facets(conditions, values)
    if True in conditions.barred.take(first).tolist():
        return
    yield first

    width, (lowest, highest) = values.shape[1], conditions.slack_range()
    order = np.argsort(-values.max(1), kind="stable")
    order = order[lowest.take(first[order]) < 0]
    if len(order) and highest.max(1).min() < 0:
        return
    ranks = np.argsort(-values[order], axis=1, kind="stable") + width * order[:, None]
    reachable = (highest.ravel() >= 0).tolist()
    choices = [[facet for facet in row if reachable[facet]] for row in ranks.tolist()]
    fixed = set(first.tolist()) - set(first[order].tolist())
    for choice in _without_conflicts(choices, fixed, conflicts):
        assignment = first.copy()
        assignment[order] = choice
        yield assignment


def _without_conflicts(
    choices: list[list[int]], fixed: set[int], conflicts: list[frozenset[int]]
) -> Iterator[list[int]]:
    """Count through the choices, with conflict-directed backjumping (Prosser, 1993).

    When all of an obstacle's facets are refuted, the earlier facets that refuted them are a
    conflict too. So the count jumps past obstacles that have no part in it.
    """
    place = {facet: i for i, row in enumerate(choices) for facet in row}
    digits = [0] * len(choices)
    blame: list[set[int]] = [set() for _ in choices]
    skips = 0
    while (skips := skips + 1) < _MOST_SKIPS:
        choice = [row[digit] for row, digit in zip(choices, digits, strict=True)]
        chosen = fixed.union(choice)
        known = [conflict for conflict in conflicts if conflict <= chosen]
        if not known:
            yield choice
            known, skips = conflicts[-1:], 0
        culprits = min(
            ({place[f] for f in c if f in place} for c in known),
            key=lambda places: max(places, default=-math.inf),
        )
        while culprits:
            last = max(culprits)
            blame[last] |= culprits - {last}
            digits[last] += 1
            if digits[last] < len(choices[last]):
                break
            culprits = blame[last]
        else:
            return
        for later in range(last + 1, len(choices)):
            digits[later], blame[later] = 0, set()

"""The search for an assignment of one facet to each obstacle, within a budget of solves."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import islice, product

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices
from pwa_safety_filter.core.barrier import first_facets, strongest
from pwa_safety_filter.core.conditions import Conditions
from pwa_safety_filter.core.qp import SolverFailedError

GAP = 1e-8
"""A cost this close to its lower bound, absolutely plus relatively, is proved optimal."""


def assignments(conditions: Conditions, values: Array) -> Iterator[Indices]:
    """Yield assignments in the order of the paper's Algorithm 1.

    Each obstacle's facets go by falling value and the obstacles by falling height, so the nearest
    obstacle varies fastest. What cannot be the first feasible assignment is skipped: facets that
    no input reaches, and alternatives to a facet that every input meets.
    """
    width = values.shape[1]
    ranking = np.where(conditions.need[0] < np.inf, values, -np.inf)
    first = ranking.argmax(1) + first_facets(values.shape)
    if -math.inf in ranking.take(first).tolist():
        return
    yield first

    lowest, highest = conditions.slack_range()
    order = np.argsort(-values.max(1), kind="stable")
    order = order[lowest.take(first[order]) < 0]
    choices = [
        [i * width + j for j in np.argsort(-ranking[i], kind="stable") if highest[i, j] >= 0]
        for i in order
    ]
    tried = bool((highest.take(first) >= 0).all())
    for choice in islice(product(*choices), tried, None):
        assignment = first.copy()
        assignment[order] = choice
        yield assignment


class Search:
    """One step's search. `command` only ever holds an input that passed `_judge`."""

    def __init__(self, conditions: Conditions, budget: int):
        self._conditions = conditions
        self._budget = budget
        self._cutoff = math.inf  # only a lower cost than this is worth a solve
        self.command: tuple[float, ...] | None = None
        self.solves = 0
        self.out_of_budget = False
        self.solver_failed = False
        self.optimal = False

    def first_feasible(self, values: Array) -> None:
        """Run Algorithm 1, ranking facets by `values` (P, J)."""
        for assignment in assignments(self._conditions, values):
            if not self._affordable():
                return
            command = self._solve(assignment)
            if command is not None:
                if self._judge(command) is None:
                    return
                self.solver_failed = True

    def refine(self, start_slack: Array) -> None:
        """Branch and bound, lazily; `start_slack` (P, J) is the slack of the clamped nominal.

        A node fixes facets for a few obstacles and ignores the others. Its minimiser is a
        projection, so a child costs at least the node's cost plus the squared distance from that
        minimiser to the child's half-spaces.
        """
        conditions = self._conditions
        width = start_slack.shape[1]
        heap: list[tuple[float, tuple[int, ...]]] = []

        def branch(facets: tuple[int, ...], command: Sequence[float], obstacle: int) -> None:
            cost = conditions.cost(command)
            for j, distance in enumerate(conditions.distances(command, obstacle)):
                bound = cost + distance * distance
                if bound < self._cutoff:
                    heapq.heappush(heap, (bound, (*facets, obstacle * width + j)))

        branch((), conditions.start, int(strongest(start_slack).argmin()))
        while heap and heap[0][0] < self._cutoff:
            if not self._affordable():
                return
            facets = heapq.heappop(heap)[1]
            command = self._solve(facets)
            if command is None or conditions.cost(command) >= self._cutoff:
                continue
            violated = self._judge(command)
            if violated is None:
                continue
            if violated < 0 or any(facet // width == violated for facet in facets):
                self.solver_failed = True  # its answer breaks its own constraints
            else:
                branch(facets, command, violated)
        self.optimal = conditions.convex and not self.solver_failed

    def _affordable(self) -> bool:
        self.out_of_budget = self.solves >= self._budget
        return not self.out_of_budget

    def _solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...] | None:
        self.solves += 1
        try:
            return self._conditions.solve(facets)
        except SolverFailedError:
            self.solver_failed = True
            return None

    def _judge(self, command: tuple[float, ...]) -> int | None:
        """Check an input against every condition, and keep it if it holds.

        Return None if so, else the obstacle that it violates most, or -1 for the input set.
        """
        conditions = self._conditions
        if not conditions.inputs.contains(command):
            return -1
        best = strongest(conditions.slack(command))
        worst = int(best.argmin())  # a NaN wins argmin, and fails the test
        if not best.item(worst) >= 0:
            return worst
        self.command, self._cutoff = command, conditions.cost(command) * (1 - GAP) - GAP
        return None

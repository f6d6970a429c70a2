"""The search for an assignment of one facet to each obstacle, within a budget of solves."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

from pwa_safety_filter.core.arrays import Array, Indices
from pwa_safety_filter.core.assignments import assignments
from pwa_safety_filter.core.barrier import strongest
from pwa_safety_filter.core.conditions import Conditions
from pwa_safety_filter.core.qp import SolverFailedError
from pwa_safety_filter.core.result import Cause, Failure

GAP = 1e-8
"""A cost this close to its lower bound, absolutely plus relatively, is proved optimal."""

NO_COMMAND = Failure(Cause.INFEASIBLE, "no command within the limits keeps every margin")
OUT_OF_BUDGET = Failure(Cause.OUT_OF_BUDGET, "the budget of solves ran out")
IN_CONTACT = Failure(Cause.IN_CONTACT, "in contact with an obstacle, or the pose is in an obstacle")


class Search:
    """One step's search. `command` only ever holds an input that passed `_judge`."""

    def __init__(self, conditions: Conditions, budget: int):
        self._conditions = conditions
        self._budget = budget
        self._cutoff = math.inf  # only a lower cost than this is worth a solve
        self._conflicts: list[frozenset[int]] = []  # sets of facets that no input meets
        self.command: tuple[float, ...] | None = None
        self.solves = 0
        self.out_of_budget = False
        self.solver_failed = False
        self.optimal = False

    def first_feasible(self, values: Array) -> None:
        """Run Algorithm 1, ranking facets by `values` (P, J)."""
        for assignment in assignments(self._conditions, values, self._conflicts):
            if not self._affordable():
                return
            known = len(self._conflicts)
            command = self._solve(assignment)
            if command is not None:
                if self._judge(command) is None:
                    return
                self.solver_failed = True
            if len(self._conflicts) == known:  # nothing was proved, but it is not tried again
                self._conflicts.append(frozenset(assignment.tolist()))

    def refine(self, start_slack: Array, share: float = 1.0) -> None:
        """Branch and bound, lazily; `start_slack` (P, J) is the slack of the clamped nominal.

        A node fixes facets for a few obstacles and ignores the others. Its minimiser is a
        projection, so a child costs at least the node's cost plus the squared distance from that
        minimiser to the child's half-spaces. The input found so far gives way only to one that
        costs less than `share` of it.
        """
        conditions = self._conditions
        self._cutoff *= share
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
            facets = heapq.heappop(heap)[1]
            if any(conflict.issubset(facets) for conflict in self._conflicts):
                continue
            if not self._affordable():
                return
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
        self.optimal = conditions.convex and not self.solver_failed and share == 1

    def failure(self) -> Failure:
        """Say why there is no command."""
        if self.out_of_budget:
            return OUT_OF_BUDGET
        if self.solver_failed:
            convex = self._conditions.convex
            reason = "the solver failed" if convex else "the solver found no safe command"
            return Failure(Cause.SOLVER_FAILED, reason)
        return NO_COMMAND

    def _affordable(self) -> bool:
        self.out_of_budget = self.solves >= self._budget
        return not self.out_of_budget

    def _solve(self, facets: Indices | Sequence[int]) -> tuple[float, ...] | None:
        self.solves += 1
        try:
            answer = self._conditions.solve(facets)
        except SolverFailedError:
            self.solver_failed = True
            return None
        if isinstance(answer, frozenset):
            self._conflicts.append(answer)
            return None
        return answer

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

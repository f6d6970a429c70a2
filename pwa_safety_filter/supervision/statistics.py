"""Counts the two events that the guarantee speaks of, so that a user can hold it to its word."""

from __future__ import annotations

from scipy import special

from pwa_safety_filter.core import Status, StepResult

_DOUBT = 1e-4  # a count that the claimed risk makes rarer than this refutes it
_FEWEST = 10  # one stumble can exceed several steps in a row


class StepStatistics:
    """Steps since the node started or its parameters changed."""

    def __init__(self) -> None:
        self.steps = self.exceeded = self.recovering = 0

    def add(self, result: StepResult) -> None:
        """Count one step."""
        self.steps += 1
        self.exceeded += result.exceeded
        self.recovering += result.status is Status.RECOVERING

    def shares(self) -> tuple[float, float]:
        """Return the shares of steps that were exceeded, and that were recovering."""
        steps = max(self.steps, 1)
        return self.exceeded / steps, self.recovering / steps

    def refutes(self, step_risk: float) -> bool:
        """Tell whether the margins are exceeded clearly more often than is claimed."""
        many = self.exceeded >= _FEWEST
        return many and bool(special.bdtrc(self.exceeded - 1, self.steps, step_risk) < _DOUBT)

"""What a step returns."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Status(str, Enum):
    """How a command came about. The guarantee holds for a step unless it is RECOVERING."""

    PASSED = "passed"
    CORRECTED = "corrected"
    RECOVERING = "recovering"

    def __str__(self) -> str:
        return self.value


class StepResult(NamedTuple):
    """The outcome of one step. Read it by name: later releases may add fields."""

    command: tuple[float, ...]
    status: Status
    iterations: int
    """QP (or NLP) solves spent."""
    optimal: bool
    """Whether it is proved that no command nearer the nominal one meets the conditions."""
    clearance: float
    """The barrier's value at the present state: a lower bound on the distance to any obstacle."""
    reason: str = ""
    """Why the step is recovering; or that doubt in the localisation holds a corrected one back."""
    exceeded: bool = False
    """Whether the present pose lies outside what an earlier step's margins allowed for."""

    def corrected(self) -> StepResult:
        """Return the result for a nominal command that was changed before it was filtered."""
        return self._replace(status=Status.CORRECTED) if self.status is Status.PASSED else self

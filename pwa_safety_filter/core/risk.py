"""The risk that the user accepts, and what it allows one step."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pwa_safety_filter.errors import require


def step_risk(epsilon: float, steps: int) -> float:
    """Return delta = 1 - (1 - epsilon)^(1/steps), without cancellation."""
    return -math.expm1(math.log1p(-epsilon) / steps)


@dataclass(frozen=True)
class Risk:
    """The chance of any contact within `steps` steps is at most `epsilon`.

    Margins from samples keep that promise with probability `confidence` over the data.
    `allocation` is "adaptive" or "uniform". Set `overlapping` if successive steps' errors cover
    overlapping spans of time, as under a delay: they are then dependent, and risks simply add.
    """

    epsilon: float
    steps: int
    confidence: float = 0.99
    allocation: str = "adaptive"
    overlapping: bool = False

    def __post_init__(self) -> None:
        require("epsilon", self.epsilon, 0 < self.epsilon < 1, "between 0 and 1")
        require("steps", self.steps, 1 <= self.steps < math.inf, "1 or more")
        require("confidence", self.confidence, 0 < self.confidence < 1, "between 0 and 1")
        require(
            "allocation",
            self.allocation,
            self.allocation in ("adaptive", "uniform"),
            "adaptive or uniform",
        )

    @property
    def per_step(self) -> float:
        """The risk delta of one step."""
        if self.overlapping:
            return self.epsilon / self.steps
        return step_risk(self.epsilon, self.steps)

    def over_horizon(self, delta: float) -> float:
        """Return the epsilon that a risk of `delta` a step amounts to."""
        if self.overlapping or delta >= 1:
            return min(delta * self.steps, 1.0)
        return -math.expm1(self.steps * math.log1p(-delta))

"""What a step returns."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Status(str, Enum):
    """How a command came about. A RECOVERING step could not certify one."""

    PASSED = "passed"
    CORRECTED = "corrected"
    RECOVERING = "recovering"

    def __str__(self) -> str:
        return self.value


class Cause(str, Enum):
    """Why a step is recovering, or what holds a corrected one back."""

    INFEASIBLE = "infeasible"
    """No command within the limits keeps every margin."""
    OUT_OF_BUDGET = "out_of_budget"
    """The search used all of its solves before it found a safe command."""
    SOLVER_FAILED = "solver_failed"
    """The solver gave neither a safe command nor a proof that there is none."""
    IN_CONTACT = "in_contact"
    """The body overlaps an obstacle."""
    MAP_TOO_SMALL = "map_too_small"
    """The map is barely larger than the robot, so its unknown cells count as free."""
    POSE_UNCERTAINTY = "pose_uncertainty"
    """The margin for the pose's covariance blocks a way that the map leaves open."""
    UNSEEN_SPACE = "unseen_space"
    """The command and the stop after it enter space that no sensor or map has shown to be free."""
    TOO_CLOSE = "too_close"
    """Something sensed is within the margin, but the robot does not flee. The command is zero."""
    RETREAT = "retreat"
    """The robot is blind or blocked, and follows its own trail back."""
    MODEL_MISMATCH = "model_mismatch"
    """The odometry and the commands disagree. The command is zero."""
    STALE_SENSOR = "stale_sensor"
    """A sensor is silent or blind. The command is zero."""
    POOR_LOCALISATION = "poor_localisation"
    """The covariance asks for more than `localisation.max_margin`. The command is zero."""
    FALLEN = "fallen"
    """The body is tilted too far for the robot to be on its feet. The command is zero."""

    def __str__(self) -> str:
        return self.value


STOPPING_CAUSES = (Cause.MODEL_MISMATCH, Cause.STALE_SENSOR, Cause.POOR_LOCALISATION, Cause.FALLEN)
"""An input is at fault, so the command is zero. The reason starts with the cause's value."""


class Failure(NamedTuple):
    """A cause for programs, with its reason for people."""

    cause: Cause
    reason: str


class StepResult(NamedTuple):
    """The outcome of one step. Read it by name: later releases may add fields."""

    command: tuple[float, ...]
    """The input to apply. For a planar robot it is (vx, vy, wz) in the body frame."""
    status: Status
    """Whether the nominal command was passed or corrected, or no safe one was found."""
    iterations: int
    """QP (or NLP) solves spent."""
    optimal: bool
    """Whether it is proved that no command nearer the nominal one meets the conditions."""
    clearance: float
    """The barrier's value at the present state: a lower bound on the distance to any obstacle."""
    reason: str = ""
    """`cause` in a sentence. Branch on `cause`, since the wording may change."""
    exceeded: bool = False
    """Whether a pose since the last step lay outside the margins of a certified command."""
    cause: Cause | None = None
    """Why the step is recovering, or what holds a corrected one back."""
    assumption: str = ""
    """What the step rests on that nothing has confirmed, such as a disabled sensor's view."""
    stop_exceeded: bool = False
    """Whether a pose since the last step lay outside the margins of a certified stop."""
    is_covered: bool = False
    """Whether a recovering step makes a stop that the bound covers, as under `risk.strict`."""

    @property
    def guarantee(self) -> bool:
        """Whether the bound on the risk is claimed for this step."""
        return (self.status is not Status.RECOVERING or self.is_covered) and not self.assumption

    def uncertified(self, failure: Failure) -> StepResult:
        """Return the same command as a recovering step."""
        cause, reason = failure
        return self._replace(
            status=Status.RECOVERING, optimal=False, reason=reason, cause=cause, is_covered=False
        )

    def corrected(self) -> StepResult:
        """Return the result for a nominal command that was changed before it was filtered."""
        return self._replace(status=Status.CORRECTED) if self.status is Status.PASSED else self

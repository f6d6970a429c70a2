"""What the public filter asks of the conditions that it chose for a robot."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from pwa_safety_filter.core import StepResult
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.robot.forecast import Forecaster
from pwa_safety_filter.robot.history import History
from pwa_safety_filter.robot.localisation import Doubt
from pwa_safety_filter.robot.sight import Sight

Command = tuple[float, ...]

Measurement = tuple[Vector, "Vector | None", float, float]
"""(pose, body-frame velocity if known, the seconds that it is a mean over, age in seconds)."""


class ActiveFacet(NamedTuple):
    """The line normal . p = offset touches an obstacle; the body is kept `margin` beyond it."""

    label: str
    normal: Array
    offset: float
    margin: float


class Explanation(NamedTuple):
    """Where a stop would have left the robot at the last step, and the facets that acted."""

    look_ahead: Vector
    facets: list[ActiveFacet]


class Plan(Protocol):
    """What a step allowed for, during the period in which its command acts."""

    def exceeded(self, command: Vector, elapsed: float, pose: Vector, clearance: float) -> bool:
        """Tell whether a pose, `elapsed` seconds into that period, lies outside it."""


class Past(Protocol):
    """What a step needs of the steps before it."""

    history: History
    forecaster: Forecaster
    doubt: Vector
    """How far the robot may have gone unseen along x, y and yaw."""
    sight: Sight | None
    """What the sensors add to this step."""
    pose_doubt: Doubt | None
    """What its covariance adds."""


class Guard(Protocol):
    """The ideal robot's conditions, or a real base's."""

    reserve: float
    """What is kept beyond the margin at the slowest walk, m."""

    def decide(
        self, past: Past, seen: Measurement, nominal: Command, stretch: float
    ) -> tuple[StepResult, Plan]:
        """Filter a command. Old odometry makes the errors `stretch` times as large."""

    def explain(self) -> Explanation:
        """Say what the last step saw."""

    def margins(self, normals: Array, yaw: float, *, lone: bool) -> Array:
        """Return the margin at rest from walls with these unit normals (k, 2)."""

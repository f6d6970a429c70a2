"""What `SafetyFilter` gives a filter of static obstacles at each step, and asks of it."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from pwa_safety_filter.core import StepResult
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.estimation.plan_monitor import CertifiedPlan
from pwa_safety_filter.estimation.state_estimator import Estimate
from pwa_safety_filter.filters.pose_uncertainty import PoseUncertainty
from pwa_safety_filter.filters.sensor_view import SensorView
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import fan
from pwa_safety_filter.model.velocity_limits import SpeedCaps

Command = tuple[float, ...]


class ActiveFacet(NamedTuple):
    """The line normal . p = offset touches an obstacle; the body is kept `margin` beyond it."""

    label: str  # the obstacle's or the sensor's name
    normal: Array  # (2,), unit, in the map frame, away from the obstacle
    offset: float  # m
    margin: float  # m


class Explanation(NamedTuple):
    """Where a stop would have left the robot at the last step, and the facets that acted."""

    look_ahead: Vector  # (x, y, yaw) in the map frame
    facets: list[ActiveFacet]


class StepContext(NamedTuple):
    """All that one step knows. A filter reads it, and changes none of it."""

    estimate: Estimate
    history: CommandHistory
    sensed: SensorView | None
    """The sensors' obstacles, if there is a sensor."""
    speed_caps: SpeedCaps | None
    """The limits toward unseen space, if any applies."""
    uncertainty: PoseUncertainty | None
    """The margins for the pose's covariance, if it has one."""


class StaticFilter(Protocol):
    """`PointRobotFilter` for the paper's robot, or `FootprintFilter` for a real base."""

    reserve: float
    """What is kept beyond the margin at the slowest walk, m."""

    def decide(
        self, context: StepContext, nominal: Command
    ) -> tuple[StepResult, CertifiedPlan | None]:
        """Filter a command (vx, vy, wz). Return the result, and the plan if that is certified."""

    def explain(self) -> Explanation:
        """Say what the last step saw."""

    def margins(self, normals: Array, yaw: float, *, lone: bool) -> Array:
        """Return the margin at rest from walls with these unit normals (k, 2), m."""


def worst_margin(filter_: StaticFilter, lone: bool) -> float:
    """Return the margin at rest in the worst direction (m): at a `lone` wall, or in clutter."""
    return float(filter_.margins(fan(72), 0.0, lone=lone).max())


def side_margin(filter_: StaticFilter, body: Footprint) -> float:
    """Return the margin (m) on each side of the body, in the narrowest gap that is certified."""
    if not body.turns:
        return worst_margin(filter_, lone=False)
    across = body.narrow_way
    return float(filter_.margins(np.array([across, -across]), 0.0, lone=False).mean())

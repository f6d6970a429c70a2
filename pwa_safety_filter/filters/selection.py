"""Builds the filter of static obstacles that suits the robot and the knowledge of its pose."""

from __future__ import annotations

from typing import NamedTuple

from pwa_safety_filter.filters.footprint.filter import FootprintFilter
from pwa_safety_filter.filters.guarantee import risk_of, stop_risk
from pwa_safety_filter.filters.interface import StaticFilter, side_margin
from pwa_safety_filter.filters.point_robot import PointRobotFilter, is_point_robot
from pwa_safety_filter.filters.pose_uncertainty import UncertaintyModel, placed_by_pose
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance
from pwa_safety_filter.model.stop_noise import is_fit_for
from pwa_safety_filter.model.velocity_limits import VelocityLimits
from pwa_safety_filter.parameters.config import FilterConfig


class Selection(NamedTuple):
    """A filter, with the risk that it spends."""

    filter: StaticFilter
    step_risk: float
    """The chance, at most, that a certified step ends in a contact."""
    stop_risk: float | None
    """The chance, at most, that a stop leaves its margin. None if nothing is claimed for that."""
    uncertainty: UncertaintyModel | None
    """Turns a covariance into margins. None if the steps have all of the risk."""


class StaticFilters:
    """The filters of one map: for an exact pose, and for one with a covariance."""

    def __init__(
        self,
        config: FilterConfig,
        obstacles: ConvexObstacles,
        limits: VelocityLimits,
        noise: Disturbance,
        dynamics: BaseDynamics,
        body: Footprint,
    ):
        self._config, self._obstacles, self._limits = config, obstacles, limits
        self._noise, self._dynamics, self._body = noise, dynamics, body
        self.has_map = bool(placed_by_pose(config, obstacles).any())
        """Whether an error of the pose moves any obstacle."""
        static = config.map.file or (config.map.topic and not config.map.rolling)
        closed = config.map.unknown_is_obstacle and len(obstacles) and not obstacles.cramped
        self.maps_free_space = bool(static and closed)
        """Whether all that the map leaves free is known to be free."""
        self.maps_anything = bool(len(obstacles) or config.map.topic)
        self._built: dict[bool, Selection] = {}
        self.select(has_covariance=False)  # so that a bad configuration fails now, not in a step

    def select(self, has_covariance: bool) -> Selection:
        """Return the filter to use. It is built when it is first needed."""
        uncertain = self.has_map and (has_covariance or bool(self._config.localisation.topic))
        if uncertain not in self._built:
            self._built[uncertain] = self._build(uncertain)
        return self._built[uncertain]

    def _build(self, uncertain: bool) -> Selection:
        config, obstacles, body = self._config, self._obstacles, self._body
        risk = risk_of(config, uncertain)
        shared = config, obstacles, self._limits, self._noise, risk
        built: StaticFilter
        if is_point_robot(config):
            built = PointRobotFilter(*shared, uncertain)
        else:
            built = FootprintFilter(*shared, self._dynamics, body)
        level = stop_risk(config, risk) if is_fit_for(config) else None
        if not uncertain:
            return Selection(built, risk.per_step, level, None)
        margin = side_margin(built, body) + built.reserve
        model = UncertaintyModel(config, obstacles, body, self._dynamics, margin)
        return Selection(built, risk.per_step, level, model)

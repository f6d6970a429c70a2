"""How wide a real base's tubes are: for its configuration, and at one step."""

from __future__ import annotations

import math
from operator import mul

from pwa_safety_filter.core import Risk
from pwa_safety_filter.core.allocation import Rule, require_samples
from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.estimation.state_estimator import Estimate
from pwa_safety_filter.filters.footprint.plan import Plan, StopPath, stop_features
from pwa_safety_filter.filters.guarantee import stop_risk
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance
from pwa_safety_filter.model.stop_noise import AssumedStop, FittedStop, StopNoise, settling
from pwa_safety_filter.parameters import FilterConfig


class Tubes:
    """The paper's margin g(x, xi), for the step and for the stop. `count` pieces are mapped."""

    def __init__(
        self,
        config: FilterConfig,
        dynamics: BaseDynamics,
        polygon: SupportPolygon,
        noise: Disturbance,
        risk: Risk,
        count: int,
    ):
        self.dynamics, self.polygon, self._noise = dynamics, polygon, noise
        share = max(count, 1) if risk.allocation == "uniform" else 1  # the paper's, among pieces
        rule = Rule(True, risk.per_step / share, 1 - risk.confidence)
        require_samples(noise.law.count, rule, risk)
        x, y, yaw = noise.radii(rule)
        self._at_rest = x, y, yaw if polygon.turns else 0.0
        level = stop_risk(config, risk)
        self._stop: StopNoise = (
            FittedStop(config, level)
            if level
            else AssumedStop(config, noise, self._at_rest, dynamics.span)
        )
        self.has_fit = level is not None
        """Whether the stop's tube is a fitted quantile. If not, it is only a preference."""
        fit = config.noise.stop
        self._biases = (fit.overrun, fit.unwinding) if self.has_fit else (ZERO, ZERO)
        self._late = config.risk.late_tick * self.has_fit
        backwards = list(map(mul, dynamics.gain, config.robot.min_velocity))
        reversal = dynamics.path(ZERO, backwards, config.robot.max_velocity, dynamics.period)
        arm = (polygon.arm + polygon.radius) * polygon.turns
        self.spare = 0.0 if self.has_fit else dynamics.bulge(*reversal, arm)
        """An assumed stop also keeps room for the bulge of any next command's path, m."""

    def plan(self, estimate: Estimate, command: Vector) -> Plan:
        """Return the plan for a command."""
        dynamics, start, older = self.dynamics, estimate.predicted, estimate.age_factor
        poses, velocities = dynamics.path(start.pose, start.velocity, command, dynamics.period)

        return Plan(
            dynamics,
            start,
            command,
            poses,
            velocities,
            self._step_radii(estimate, start.features),
            self._noise.in_body,
            dynamics.span * older * older,
            StopPath.of(
                dynamics,
                poses[-1],
                velocities[-1],
                self.polygon.arm,
                self.settling(estimate, velocities[-1]),
            ),
            self.stop_radii(estimate, velocities[-1]) if self.has_fit else None,
        )

    def settling(self, estimate: Estimate, velocity: Vector) -> Vector:
        """Return where a stop from a velocity ends, against the model's."""
        return settling(*self._biases, velocity, estimate.predicted.lasting_velocity)

    def steady_radii(self, estimate: Estimate, velocity: Vector) -> Vector:
        """Return the half-axes that hold both tubes, once a velocity has been reached."""
        speed, turn = math.hypot(velocity[0], velocity[1]), abs(velocity[2])
        step = self._step_radii(estimate, (speed, turn, *estimate.predicted.features[2:]))
        return list(map(max, step, self.stop_radii(estimate, velocity)))

    def _step_radii(self, estimate: Estimate, features: Vector) -> Vector:
        factor = estimate.age_factor * estimate.widening.step
        scales = self._noise.scales(features, estimate.oldest)
        return [factor * radius for radius in map(mul, self._at_rest, scales)]

    def stop_radii(self, estimate: Estimate, velocity: Vector) -> Vector:
        """Return the half-axes for a stop from a velocity.

        They include the way that the base goes while a tick is late, and what the odometry may
        have missed.
        """
        features = stop_features(self.dynamics, estimate.predicted, velocity, estimate.oldest)
        radii, factor = self._stop.radii(features), estimate.widening.stop
        axes = zip(radii, velocity, estimate.unobserved_travel, strict=True)
        x, y, yaw = (factor * radius + self._late * abs(v) + missed for radius, v, missed in axes)
        return x, y, yaw * self.polygon.turns

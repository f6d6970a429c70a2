"""What a real base allows for: the tube of its certificate, and the wider one of its braking."""

from __future__ import annotations

import numpy as np

from pwa_safety_filter.core import Risk
from pwa_safety_filter.core.allocation import Rule, require_samples
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.estimation.delay_compensation import PredictedState
from pwa_safety_filter.filters.footprint.braking_profile import CREEP_SPEED, BrakingProfile
from pwa_safety_filter.filters.footprint.error_tube import ErrorTube, reach_of
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import AT_REST, Disturbance
from pwa_safety_filter.parameters import FilterConfig


class Margins:
    """The sizes that do not change from step to step, and the tubes that do."""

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
        self._radii = noise.radii(rule)
        self._caution: float = config.barrier.caution

        backwards = np.multiply(dynamics.gain, config.robot.min_velocity).tolist()
        reversal = dynamics.path(ZERO, backwards, config.robot.max_velocity, dynamics.period)
        self.bulge = dynamics.bulge(*reversal, (polygon.arm + polygon.radius) * polygon.turns)
        """The most that a path strays between its poses, m."""
        rest = self._margins(AT_REST)
        speed, turn = (
            float(self._margins(AT_REST._replace(**{name: 1.0})).max() - rest.max())
            for name in ("speed", "turn")
        )
        self.profile = BrakingProfile.from_config(
            config, dynamics, (self._caution * speed, self._caution * turn)
        )
        self.extra = self.bulge + self.profile.slack
        """What braking keeps beyond the braking tube, m."""
        self.reserve = self.profile.slack + speed * CREEP_SPEED
        """What it keeps beyond the margin at rest, at the slowest walk, m."""
        self.bend = max((float(rest.min()) + self.extra) / 2, 1e-3)
        """A stop is traced to within this: half of the least that braking keeps, m."""

    def tubes(
        self, start: PredictedState, age_factor: float, unobserved_travel: Vector
    ) -> tuple[ErrorTube, ErrorTube]:
        """Return the certificate's tube, and the braking one.

        The second allows for what the noise has grown by so far, and for `unobserved_travel`. The
        speed margin allows for what the command itself will add.
        """
        more, (_, _, strain, unsteadiness) = self._caution - 1, start.features
        strain += more * max(strain - CREEP_SPEED, 0.0)
        unsteadiness += more * max(unsteadiness - CREEP_SPEED, 0.0)
        return (
            self._tube(start, start.features, age_factor),
            self._tube(
                start, (CREEP_SPEED, 0.0, strain, unsteadiness), age_factor, unobserved_travel
            ),
        )

    def margins_along(self, normals: Array, yaw: float) -> Array:
        """Return the margin at rest from walls with these unit normals (k, 2)."""
        inwards = normals.dot((-1, -1j)) * np.exp(-1j * yaw * self.polygon.turns)
        return self.polygon.margins_along(self._margins(AT_REST, yaw) + self.bulge, inwards)

    def _margins(self, features: Vector, yaw: float = 0.0) -> Array:
        return self._tube(PredictedState((0.0, 0.0, yaw), ZERO, AT_REST), features, 1.0).margins(
            self.polygon
        )

    def _tube(
        self, start: PredictedState, features: Vector, age_factor: float, more: Vector = ZERO
    ) -> ErrorTube:
        (x, y, yaw), (a, b, c) = self._radii, self._noise.scales(features)
        x, y, yaw = (
            x * a * age_factor + more[0],
            y * b * age_factor + more[1],
            yaw * c * age_factor + more[2],
        )
        in_body, span = self._noise.in_body, self.dynamics.span * age_factor * age_factor
        return ErrorTube(
            self.dynamics,
            start,
            (x, y, yaw),
            in_body,
            span,
            reach_of(self.polygon, x, y, yaw, in_body),
        )

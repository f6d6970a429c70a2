"""What a real base allows for: the tube of its certificate, and the wider one of its braking."""

from __future__ import annotations

import numpy as np

from pwa_safety_filter.core import Risk
from pwa_safety_filter.core.allocation import Rule, require_samples
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.curve import CREEP_SPEED, Curve
from pwa_safety_filter.robot.disturbance import Disturbance
from pwa_safety_filter.robot.forecast import CALM, Forecast
from pwa_safety_filter.robot.hull import Hull
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.robot.tube import Tube, reach_of


class Allowances:
    """The sizes that do not change from step to step, and the tubes that do."""

    def __init__(
        self,
        settings: Settings,
        drive: Drive,
        hull: Hull,
        noise: Disturbance,
        risk: Risk,
        count: int,
    ):
        self.drive, self.hull, self._noise = drive, hull, noise
        share = max(count, 1) if risk.allocation == "uniform" else 1  # the paper's, among pieces
        rule = Rule(True, risk.per_step / share, 1 - risk.confidence)
        require_samples(noise.law.count, rule, risk)
        self._radii = noise.radii(rule)
        self._caution: float = settings["barrier.caution"]

        backwards = np.multiply(drive.gain, settings["robot.min_velocity"]).tolist()
        reversal = drive.path(ZERO, backwards, settings["robot.max_velocity"], drive.period)
        self.bulge = drive.bulge(*reversal, (hull.arm + hull.radius) * hull.turns)
        """The most that a path strays between its poses, m."""
        rest = self._margins(CALM)
        speed, turn = (
            float(self._margins(CALM._replace(**{name: 1.0})).max() - rest.max())
            for name in ("speed", "turn")
        )
        self.curve = Curve.for_settings(
            settings, drive, (self._caution * speed, self._caution * turn)
        )
        self.extra = self.bulge + self.curve.slack
        """What braking keeps beyond the wary tube, m."""
        self.reserve = self.curve.slack + speed * CREEP_SPEED
        """What it keeps beyond the margin at rest, at the slowest walk, m."""
        self.bend = max((float(rest.min()) + self.extra) / 2, 1e-3)
        """A stop is traced to within this: half of the least that braking keeps, m."""

    def tubes(self, start: Forecast, stretch: float, doubt: Vector) -> tuple[Tube, Tube]:
        """Return the certificate's tube, and the wary one.

        The wary one allows for what agitation has added so far, and for `doubt` in the odometry.
        The toll allows for what the command itself will add.
        """
        more, (_, _, strain, unsteadiness) = self._caution - 1, start.agitation
        strain += more * max(strain - CREEP_SPEED, 0.0)
        unsteadiness += more * max(unsteadiness - CREEP_SPEED, 0.0)
        return (
            self._tube(start, start.agitation, stretch),
            self._tube(start, (CREEP_SPEED, 0.0, strain, unsteadiness), stretch, doubt),
        )

    def margins_along(self, normals: Array, yaw: float) -> Array:
        """Return the margin at rest from walls with these unit normals (k, 2)."""
        inwards = normals.dot((-1, -1j)) * np.exp(-1j * yaw * self.hull.turns)
        return self.hull.margins_along(self._margins(CALM, yaw) + self.bulge, inwards)

    def _margins(self, agitation: Vector, yaw: float = 0.0) -> Array:
        return self._tube(Forecast((0.0, 0.0, yaw), ZERO, CALM), agitation, 1.0).margins(self.hull)

    def _tube(
        self, start: Forecast, agitation: Vector, stretch: float, more: Vector = ZERO
    ) -> Tube:
        (x, y, yaw), (a, b, c) = self._radii, self._noise.scales(agitation)
        x, y, yaw = (
            x * a * stretch + more[0],
            y * b * stretch + more[1],
            yaw * c * stretch + more[2],
        )
        in_body, span = self._noise.in_body, self.drive.span * stretch * stretch
        return Tube(
            self.drive, start, (x, y, yaw), in_body, span, reach_of(self.hull, x, y, yaw, in_body)
        )

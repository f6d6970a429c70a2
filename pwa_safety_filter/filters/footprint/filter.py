"""A step for a real base: brake in good time, then certify the command or say that it cannot be."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pwa_safety_filter.core import Risk, Status, StepResult
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.search import IN_CONTACT
from pwa_safety_filter.filters.footprint.braking_qp import BrakingQp
from pwa_safety_filter.filters.footprint.broad_phase import BroadPhase, Scene
from pwa_safety_filter.filters.footprint.error_tube import ErrorTube
from pwa_safety_filter.filters.footprint.margins import Margins
from pwa_safety_filter.filters.footprint.swept_check import SweptCheck, holds
from pwa_safety_filter.filters.interface import ActiveFacet, Command, Explanation, StepContext
from pwa_safety_filter.filters.separating_axes import NearbyPieces
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance
from pwa_safety_filter.model.velocity_limits import VelocityLimits
from pwa_safety_filter.parameters import FilterConfig

_ESCAPE = 0.5  # m/s out of an obstacle, if robot.recovery_speed allows


class FootprintFilter:
    """The conditions of a base that has momentum, a delay, a body that turns or growing noise."""

    def __init__(
        self,
        config: FilterConfig,
        obstacles: ConvexObstacles,
        limits: VelocityLimits,
        noise: Disturbance,
        risk: Risk,
        dynamics: BaseDynamics,
        body: Footprint,
    ):
        self._config, self._limits, self._dynamics, self._polygon = (
            config,
            limits,
            dynamics,
            SupportPolygon(body),
        )
        self._margin_model = Margins(config, dynamics, self._polygon, noise, risk, len(obstacles))
        self.broad_phase, self._solver = (
            BroadPhase(config, obstacles, self._margin_model),
            QpSolver(),
        )
        self._budget: int = config.search.max_iterations
        self._weight: float = config.search.turn_weight
        self.reserve = self._margin_model.reserve
        self.resting_margin = 2 * self._margin_model.bend
        """The least that braking keeps from a piece, m."""
        self._last: tuple[Vector, Scene | None, BrakingQp | None, Vector] = ZERO, None, None, ZERO

    def decide(self, context: StepContext, nominal: Command) -> tuple[StepResult, ErrorTube]:
        """Filter a command."""
        margin_model, limits = self._margin_model, self._limits
        measured, start, age_factor, unobserved_travel = context.estimate
        velocity = start.velocity
        if context.speed_caps:
            limits = limits.capped(context.speed_caps, velocity)
        tube, braking_tube = margin_model.tubes(start, age_factor, unobserved_travel)
        asked = limits.whole.clamp(nominal)
        path = [
            start.pose,
            *self._dynamics.stop_path(*start[:2], self._polygon.arm, margin_model.bend),
        ]
        margin = max(tube.reach, braking_tube.reach)
        scene, clearance, contact = self.broad_phase.look(
            measured.pose, path, margin, asked, context.sensed, context.uncertainty
        )
        braking = scene and BrakingQp(margin_model, scene, braking_tube, asked, self._weight)
        wanted, swept_check = asked, None
        reported = self.broad_phase.real_clearance(scene, clearance)
        found: Command | None = asked if clearance >= 0 else None

        if scene and braking and found:
            inputs = partial(limits.box, asked, velocity)
            paced = partial(limits.paced, asked=asked, velocity=velocity)
            wanted = braking.command(asked, inputs, self._solver if self._budget > 1 else None)
            found = wanted if wanted == asked else paced(wanted)
            close = self._within_reach(scene, braking, tube, found)
            if close is not None:
                swept_check = SweptCheck(close, self._polygon, tube)
                found, gaps = swept_check.stoppable(found, margin_model.bend)
                if not holds(gaps):
                    left = self._budget - braking.solves
                    refine = self._config.search.method == "refined"
                    found = swept_check.search(
                        found, gaps, inputs(), paced, self._solver, left, refine
                    )
        solves = swept_check.solves if swept_check else 0
        if found:
            self._last = path[-1], scene, braking, wanted
            status = Status.PASSED if found == nominal else Status.CORRECTED
            optimal = not braking or (braking.optimal and found == wanted)
            solves += braking.solves if braking else 0
            return StepResult(found, status, solves, optimal, reported), tube

        command = wanted = limits.slowly(asked)
        if contact and contact.centre_inside and not limits.stands(nominal):
            push = min(limits.top_speed(ZERO), _ESCAPE) * (not self._config.robot.stands_still)
            command = wanted = limits.whole.clamp(contact.way_out(command, push))
        if braking:
            # Near a piece the robot aims to go slowly, but may still swerve as fast as was asked.
            pace = command if contact else asked
            solver = self._solver if solves + braking.solves < self._budget else None
            wanted = braking.command(command, partial(limits.box, pace, velocity), solver)
            command, solves = limits.paced(wanted, pace, velocity), solves + braking.solves
        if swept_check:
            command = swept_check.stoppable(command, margin_model.bend)[0]
        self._last = path[-1], scene, braking, wanted
        failure = swept_check.failure if swept_check else IN_CONTACT
        result = StepResult(command, Status.RECOVERING, solves, False, reported)
        return result.uncertified(failure), tube

    def explain(self) -> Explanation:
        """Say what the last step saw."""
        rest, scene, braking, command = self._last
        if scene is None or braking is None:
            return Explanation(rest, [])
        near, sides, facets = scene.near, len(self._polygon.normals), []
        for i, margin in braking.binding(command):
            own = braking.choices[i] - sides  # the piece's own facet, if it is not negative
            normal = np.array([braking.normals[i].real, braking.normals[i].imag])
            support = normal.dot(near.vertices[:, :, i]).max() + near.radii[i]
            offset = float(support if own < 0 else near.offsets[own, i])
            facets.append(
                ActiveFacet(self.broad_phase.labels[near.numbers[i]], normal, offset, margin)
            )
        return Explanation(rest, facets)

    def margins(self, normals: Array, yaw: float, *, lone: bool) -> Array:
        """Return the margin at rest from walls with these unit normals."""
        return self._margin_model.margins_along(normals, yaw)

    def _within_reach(
        self, scene: Scene, braking: BrakingQp, tube: ErrorTube, command: Command
    ) -> NearbyPieces | None:
        """Return the pieces that need an exact check, or None if a plain bound clears them all.

        The bound is on the travel along each of the body's axes: in this step's tube, and in the
        stop that would follow. If it fails, the pieces are those that any command could reach.
        """
        margin_model, period, arm = self._margin_model, self._dynamics.period, self._polygon.arm
        pose, start, rest = scene.pose, scene.path[0], scene.path[-1]
        vx, vy, wz = map(abs, tube.start.velocity)
        gain = self._dynamics.gain
        ux, uy, turn = (
            abs(gain[0] * command[0]),
            abs(gain[1] * command[1]),
            abs(gain[2] * command[2]),
        )
        ahead, aside = period * max(vx, ux), period * max(vy, uy)
        yaw = abs(start[2] - pose[2]) + period * max(wz, turn)
        skewed = (ahead + aside) * (yaw + abs(rest[2] - start[2]))
        swept = 2 * margin_model.bulge + tube.reach
        coast = math.hypot(rest[0] - start[0], rest[1] - start[1])
        swing = (arm + coast) * 2 * period * turn + arm * abs(rest[2] - pose[2])
        bent = 3 * margin_model.bend + coast * (len(scene.path) > 2)

        moved = complex(start[0] - pose[0], pose[1] - start[1])
        gaps = braking.gaps + np.minimum((braking.normals * moved).real, 0.0)
        sizes = np.abs(braking.steered.view(np.float64).reshape(-1, 2))
        step = gaps - sizes.dot((ahead, aside))
        stop = np.minimum(braking.stop_gaps, gaps) - sizes.dot((2 * period * ux, 2 * period * uy))
        stoppable = swing + bent + 2 * skewed
        if min(step.tolist()) > swept + arm * yaw + skewed and min(stop.tolist()) > stoppable:
            return None
        fastest = self.broad_phase.fastest + math.hypot(vx, vy) + arm * wz
        reach = swept + abs(moved) + arm * abs(start[2] - pose[2]) + period * fastest
        (places,) = ((stop <= stoppable) | (scene.best <= reach)).nonzero()
        return scene.near.take(places) if len(places) else None

"""A step for a real base: certify a command with the stop after it, or make the last such stop."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core import Risk, Status, StepResult
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.result import Failure
from pwa_safety_filter.core.search import IN_CONTACT
from pwa_safety_filter.estimation.state_estimator import Estimate
from pwa_safety_filter.filters.footprint.approach import Approach
from pwa_safety_filter.filters.footprint.broad_phase import BroadPhase, Scene
from pwa_safety_filter.filters.footprint.certificate import Lines
from pwa_safety_filter.filters.footprint.penetration_recovery import Penetration
from pwa_safety_filter.filters.footprint.plan import Plan
from pwa_safety_filter.filters.footprint.step_problem import StepProblem
from pwa_safety_filter.filters.footprint.tubes import Tubes
from pwa_safety_filter.filters.guarantee import is_strict
from pwa_safety_filter.filters.interface import ActiveFacet, Command, Explanation, StepContext
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO, fan
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance
from pwa_safety_filter.model.stop_noise import CREEP_SPEED
from pwa_safety_filter.model.velocity_limits import VelocityLimits
from pwa_safety_filter.parameters import FilterConfig

_ESCAPE = 0.5  # m/s out of an obstacle, if robot.recovery_speed allows


class _LastStep(NamedTuple):
    rest: Vector = ZERO
    scene: Scene | None = None
    problem: StepProblem | None = None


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
        self._config, self._limits, self._is_strict = config, limits, is_strict(config)
        self._tubes = Tubes(config, dynamics, SupportPolygon(body), noise, risk, len(obstacles))
        self._approach, self._solver = Approach.from_config(config, dynamics), QpSolver()
        self.broad_phase = BroadPhase(config, obstacles, self._tubes, self._approach)
        at_rest, creeping = (self._margins(fan(72), 0.0, speed) for speed in (0.0, CREEP_SPEED))
        self.reserve = float((creeping - at_rest).max())
        self.resting_margin = float(at_rest.min())
        """The least that the robot keeps from a piece, m."""
        self._last = _LastStep()

    def decide(self, context: StepContext, nominal: Command) -> tuple[StepResult, Plan | None]:
        """Filter a command. Return the plan too, if it is certified."""
        estimate, limits = context.estimate, self._limits
        if context.speed_caps:
            limits = limits.capped(context.speed_caps, estimate.predicted.velocity)
        asked = limits.steady(nominal, context.history.next_speed)
        stop = self._tubes.plan(estimate, ZERO)
        scene, clearance, contact = self.broad_phase.look(context, stop, asked)
        reported, problem = self.broad_phase.real_clearance(scene, clearance), None
        if scene:
            parts = self._config, self._tubes, self._approach, limits, self._solver
            problem = StepProblem(*parts, context, scene, stop, asked)
        self._last = _LastStep(stop.stop.rest, scene, problem)

        plan = None
        if clearance >= 0:
            plan = problem.certified() if problem else self._tubes.plan(estimate, asked)
        solves = problem.solves if problem else 0
        if plan:
            status = Status.PASSED if plan.command == nominal else Status.CORRECTED
            optimal = problem.optimal if problem else True
            return StepResult(tuple(plan.command), status, solves, optimal, reported), plan

        result = StepResult(ZERO, Status.RECOVERING, solves, False, reported)
        cause, reason = problem.failure if problem and clearance >= 0 else IN_CONTACT
        is_stopping = estimate.is_stopping and clearance >= 0
        if self._is_strict or (is_stopping and self._tubes.has_fit):
            is_covered = self._is_strict and estimate.is_within_plans and clearance >= 0
            failure = Failure(cause, f"{reason}, so the robot makes the last certified stop")
            return result.uncertified(failure)._replace(is_covered=is_covered), None
        command = self._recovery(limits, problem, contact, asked)
        if is_stopping:  # a stop with no fit may stray, so the robot also brakes where that helps
            command = limits.drivable(_braking_part(command, estimate.predicted.velocity))
        return result.uncertified(Failure(cause, reason))._replace(command=command), None

    def explain(self) -> Explanation:
        """Say what the last step saw."""
        rest, scene, problem = self._last
        if scene is None or problem is None:
            return Explanation(rest, [])
        near, facets = scene.near, []
        for piece, normal, margin in problem.binding():
            along = np.array([normal.real, normal.imag])
            own = np.isclose(along.dot(near.normals[:, :, piece]), 1) & (
                near.offsets[:, piece] < np.inf
            )
            support = along.dot(near.vertices[:, :, piece]).max() + near.radii[piece]
            offset = float(near.offsets[own, piece].min(initial=support))
            label = self.broad_phase.labels[near.numbers[piece]]
            facets.append(ActiveFacet(label, along, offset, margin))
        return Explanation(rest, facets)

    def margins(self, normals: Array, yaw: float, *, lone: bool) -> Array:
        """Return the margin at rest from walls with these unit normals."""
        return self._margins(normals, yaw, 0.0)

    def _margins(self, normals: Array, yaw: float, speed: float) -> Array:
        """Return the wider tube's margin, for a stop from this speed."""
        pose, tubes = (0.0, 0.0, yaw), self._tubes
        estimate = Estimate.at_rest(pose)
        plan = tubes.plan(estimate, ZERO)
        lines = Lines(tubes.polygon, pose, normals.dot((1, 1j)), np.zeros(len(normals)))
        radii = np.array([plan.radii, tubes.stop_radii(estimate, (speed, 0.0, 0.0))])
        in_body = [plan.in_body, plan.in_body or tubes.has_fit]
        margins: Array = -lines.corner_gaps([pose] * 2, radii, in_body, tubes.spare).min((0, 1))
        return margins

    def _recovery(
        self,
        limits: VelocityLimits,
        problem: StepProblem | None,
        contact: Penetration | None,
        asked: Command,
    ) -> Command:
        """Return a slow command that leads out of the margin or the obstacle, with no guarantee."""
        command = limits.slowly(asked)
        if contact and contact.centre_inside and not limits.stands(asked):
            push = min(limits.top_speed(ZERO), _ESCAPE) * (not self._config.robot.stands_still)
            command = limits.whole.clamp(contact.way_out(command, push))
        if problem is None:
            return limits.drivable(command)
        # Near a piece the robot aims to go slowly, but may still swerve as fast as was asked.
        return problem.recovery(command, command if contact else asked)


def _braking_part(command: Vector, velocity: Vector) -> Vector:
    """Return the part of a command that is against the velocity, and so keeps the stop's path."""
    against = min(float(np.dot(command, velocity)), 0.0) / (math.hypot(*velocity) ** 2 + 1e-12)
    return [max(against, -1.0) * value + 0.0 for value in velocity]

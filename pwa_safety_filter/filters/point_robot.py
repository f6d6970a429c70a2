"""The paper's robot: a point or a disc with x+ = x + dt Rz(yaw) u + xi, on the core's filter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core import BarrierFilter, Risk, Status, StepResult
from pwa_safety_filter.core.allocation import FAR_SHARE, Rule
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.core.dynamics import Dynamics
from pwa_safety_filter.core.samples import least_risk
from pwa_safety_filter.filters.inflated_barrier import inflated_barrier
from pwa_safety_filter.filters.interface import ActiveFacet, Command, Explanation, StepContext
from pwa_safety_filter.filters.pose_uncertainty import UncertainBarrier
from pwa_safety_filter.geometry.se2 import ZERO, Pose
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance, growth, outside
from pwa_safety_filter.model.velocity_limits import VelocityLimits, top_speeds
from pwa_safety_filter.parameters import FilterConfig


def is_point_robot(config: FilterConfig) -> bool:
    """Tell whether the robot is round, takes a velocity at once, and has noise of a fixed size.

    The paper's obstacles are fixed and its commands fill a box, so a robot with sensors, a least
    speed or a limit on its turns never is.
    """
    robot = config.robot
    if (
        config.sensors
        or robot.min_speed
        or robot.min_turning_radius
        or robot.max_lateral_acceleration
        or robot.velocity_ellipse
    ):
        return False
    dynamics = BaseDynamics.from_config(config)
    grows = any(any(row) for row in growth(config))
    return not (dynamics.has_momentum or dynamics.delay or config.robot.footprint or grows)


class StraightLineDynamics(Dynamics):
    """One period of a command, along the heading that it starts from."""

    def __init__(self, period: float, gain: Vector = (1.0, 1.0, 1.0)):
        self.period, self._gain = period, tuple(gain)

    def advance(self, pose: Vector, command: Vector, duration: float) -> Pose:
        """Return the pose after `command` has acted for `duration` seconds."""
        dx, dy, turn = self.displacement(pose, command)
        share = duration / self.period
        return pose[0] + share * dx, pose[1] + share * dy, pose[2] + share * turn

    def displacement(self, state: Vector, command: Vector) -> Pose:
        """Return how far one period of `command` moves the robot."""
        dt, (gx, gy, gw) = self.period, self._gain
        forward, left = dt * gx * command[0], dt * gy * command[1]
        cos, sin = math.cos(state[2]), math.sin(state[2])
        return cos * forward - sin * left, sin * forward + cos * left, dt * gw * command[2]

    def linearise(self, state: Vector, command: Vector) -> tuple[None, Array]:
        """Return the matrix of `displacement`."""
        dt, (gx, gy, gw) = self.period, self._gain
        cos, sin = dt * math.cos(state[2]), dt * math.sin(state[2])
        entries = (cos * gx, -sin * gy, 0.0, sin * gx, cos * gy, 0.0, 0.0, 0.0, dt * gw)
        return None, np.array(entries).reshape(3, 3)


class _Plan(NamedTuple):
    model: StraightLineDynamics
    start: Vector
    radii: Vector
    turns: bool  # whether the radii are in the body frame
    age_factor: float
    command: Vector

    def exceeded(self, elapsed: float, pose: Vector, clearance: float) -> bool:
        model, start, radii, turns, age_factor, command = self
        expected = model.advance(start, command, elapsed)
        return clearance < 0 or outside(pose, expected, start[2] * turns, radii, age_factor)

    @property
    def stop_time(self) -> float:
        return 0.0

    @property
    def stop_radii(self) -> None:
        """The paper's robot stops at once."""

    def stop_exceeded(self, poses: Sequence[Vector]) -> bool:
        return False


class PointRobotFilter:
    """Hands each step to `BarrierFilter`. If it is `uncertain`, a pose may have a covariance."""

    def __init__(
        self,
        config: FilterConfig,
        obstacles: ConvexObstacles,
        limits: VelocityLimits,
        noise: Disturbance,
        risk: Risk,
        uncertain: bool = False,
    ):
        period, approach_time = config.period, config.barrier.approach_time
        speed = top_speeds(config.robot).linear
        # One step, and beyond it what alpha or the gentle approach can ask about.
        reach = speed * period + max(TALLEST, speed * approach_time) + config.barrier.standoff
        self._labels, self._limits, self._turns = obstacles.labels, limits, noise.in_body
        self._model = StraightLineDynamics(period, config.robot.gain)
        barrier = inflated_barrier(obstacles, config.robot.radius, reach)
        self._uncertain_barrier = UncertainBarrier(barrier) if uncertain else None
        self._core = BarrierFilter(
            self._uncertain_barrier or barrier,
            self._model,
            limits.whole,
            noise.in_map(),
            risk,
            alpha=config.barrier.alpha,
            approach=math.exp(-period / approach_time) if approach_time else 0.0,
            standoff=config.barrier.standoff,
            swept=config.barrier.swept,
            method=config.search.method,
            max_iterations=config.search.max_iterations,
        )
        # A margin along one facet has no set around it. There, an error counts as exceeding it if
        # it leads to a contact, or leaves the set that covers what is out of reach.
        base, miss = self._core.allocation.base, 1 - risk.confidence
        rare = max(FAR_SHARE * risk.per_step, 1.01 * least_risk(noise.law.count or 10**18, miss))
        self._radii = noise.radii(Rule(True, rare, miss)), noise.radii(base) if base.joint else ZERO
        self.reserve = 0.0
        self._trail: list[Vector] = []

    def decide(self, context: StepContext, nominal: Command) -> tuple[StepResult, _Plan | None]:
        """Filter a command."""
        core, limits, measured = self._core, self._limits, context.estimate.measured
        age, age_factor = measured.age, context.estimate.age_factor
        self._trail = trail = [measured.pose]
        if age:
            for command, duration in context.history.sent(age):
                trail.append(self._model.advance(trail[-1], command, duration))
        inputs = limits.polygon(limits.whole.clamp(nominal)) if limits.narrows else None
        if self._uncertain_barrier:
            self._uncertain_barrier.uncertainty = context.uncertainty
        result = core.decide(trail, nominal, age_factor, inputs)
        radii = self._radii[core.rule.joint]
        plan = _Plan(self._model, trail[-1], radii, self._turns, age_factor, result.command)
        return result, None if result.status is Status.RECOVERING else plan

    def explain(self) -> Explanation:
        """Say what the last step saw."""
        if not self._trail:
            return Explanation(ZERO, [])
        facets = [
            ActiveFacet(
                self._labels[facet.obstacle],
                facet.normal[:2],
                float(facet.normal[:2] @ self._trail[0][:2]) - facet.distance,
                facet.margin,
            )
            for facet in self._core.binding()
        ]
        return Explanation(self._trail[-1], facets)

    def margins(self, normals: Array, yaw: float, *, lone: bool) -> Array:
        """Return the margin from walls with these unit normals."""
        allocation = self._core.allocation
        rule = allocation.near[0] if lone and allocation.near else allocation.base
        return allocation.margins(rule, np.pad(normals, ((0, 0), (0, 1))), (0.0, 0.0, yaw))

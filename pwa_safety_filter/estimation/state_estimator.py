"""From poses and past commands to the state that a step starts from."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.estimation.delay_compensation import PredictedState, StatePredictor
from pwa_safety_filter.estimation.model_check import ModelCheck
from pwa_safety_filter.estimation.velocity_estimator import (
    SAME_TIME,
    MeanVelocity,
    VelocityEstimator,
)
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import AT_REST
from pwa_safety_filter.model.velocity_limits import top_speeds
from pwa_safety_filter.parameters.config import FilterConfig

AGE_MEMORY = 2.0
"""The margin covers the oldest measurement of this many seconds, so bursts do not shake it."""


class Measurement(NamedTuple):
    """What the odometry says of the robot."""

    pose: Vector
    """(x, y, yaw) in the map frame."""
    velocity: Vector | None
    """(vx, vy, wz) in the body frame, if it is known."""
    window: float
    """The seconds that `velocity` is a mean over."""
    age: float
    """The seconds since both were true."""


class Estimate(NamedTuple):
    """What a step knows of the robot."""

    measured: Measurement
    predicted: PredictedState
    """The state in which this step's command will find the robot."""
    age_factor: float
    """Old measurements make the errors this many times as large."""
    unobserved_travel: Vector
    """How far the robot may have gone along x, y (m) and yaw (rad) without the odometry."""


class Plan(Protocol):
    """What a step allowed for, during the period in which its command acts."""

    def exceeded(self, command: Vector, elapsed: float, pose: Vector, clearance: float) -> bool:
        """Tell whether a pose, `elapsed` seconds into that period, lies outside it."""


@dataclass
class EstimatorState:
    """All that is remembered of the robot. It outlives a change of map or parameters."""

    history: CommandHistory
    predictor: StatePredictor = field(default_factory=StatePredictor)
    velocity: VelocityEstimator = field(default_factory=VelocityEstimator)
    model_check: ModelCheck = field(default_factory=ModelCheck)
    plans: deque[Plan | None] = field(default_factory=deque)
    """One for each period, the newest last. None stands for a period with no step."""
    ages: deque[float] = field(default_factory=deque)
    """Those of the last measurements, s."""
    has_odometry: bool = False
    """Whether `velocity` gets the odometry itself, and not the poses of the steps."""
    periods: int = 0
    """The number of periods so far, which dates the poses of the steps."""


class StateEstimator:
    """Updates an `EstimatorState`, and has none of its own.

    Only a filter that `predicts` has a use for the state after the delay.
    """

    def __init__(
        self, config: FilterConfig, dynamics: BaseDynamics, needs_velocity: bool, predicts: bool
    ):
        self._dynamics, self._top = dynamics, top_speeds(config.robot)
        self._checks_model, self._predicts = config.model_check, predicts
        self._differences = needs_velocity or config.model_check

    def adapt(self, state: EstimatorState) -> None:
        """Make a state fit this configuration. It loses only what a change has outdated."""
        dynamics, before = self._dynamics, state.history.dynamics
        if dynamics != before:
            state.history = state.history.for_dynamics(dynamics)
            state.plans.clear()
        if dynamics.period != before.period and not state.has_odometry:
            state.velocity = VelocityEstimator()  # its poses were dated by counting periods
        if not self._checks_model:
            state.model_check = ModelCheck()
        plans = math.ceil((AGE_MEMORY + dynamics.delay) / dynamics.period) + 1
        state.plans = deque(state.plans, plans)
        state.ages = deque(state.ages, math.ceil(AGE_MEMORY / dynamics.period))

    def observe_odometry(self, state: EstimatorState, pose: Vector, stamp: float) -> bool:
        """Take a pose of the odometry, and tell whether its frame has jumped."""
        if not state.has_odometry:
            self.forget_odometry(state)
        return state.velocity.update(stamp, pose, self._top)

    def forget_odometry(self, state: EstimatorState) -> None:
        """Start `observe_odometry` afresh."""
        state.velocity, state.has_odometry = VelocityEstimator(), True

    def velocity(self, state: EstimatorState) -> MeanVelocity | None:
        """Return what the poses show; None while there are too few."""
        return state.velocity.estimate(self._top)

    def estimate(self, state: EstimatorState, given: Measurement) -> Estimate:
        """Complete a step's measurement, check it against the commands, and predict from it."""
        measured, unobserved = self._completed(state, given)
        if self._predicts:
            pose, velocity, window, age = measured
            velocity = velocity if self._differences else None
            predicted = state.predictor.predict(state.history, pose, velocity, window, age)
        else:
            predicted = PredictedState(measured.pose, ZERO, AT_REST)
        return Estimate(measured, predicted, self._age_factor(state, measured.age), unobserved)

    def exceeded(self, state: EstimatorState, given: Measurement, clearance: float) -> bool:
        """Judge a pose by the plan of the step whose command was acting when it was measured."""
        period, ago = self._dynamics.period, self._dynamics.delay + given.age
        back = int(ago / period + 1e-6) + 1
        plan = state.plans[-back] if back <= len(state.plans) else None
        if plan is None:
            return False
        command = state.history.commands[-back]
        return plan.exceeded(command, back * period - ago, given.pose, clearance)

    def record(self, state: EstimatorState, command: Vector, plan: Plan | None) -> None:
        """End a period."""
        state.history.record(command)
        state.plans.append(plan)
        state.periods += 1

    def _completed(self, state: EstimatorState, given: Measurement) -> tuple[Measurement, Vector]:
        """Return the measurement with a velocity, and the unobserved travel."""
        if not self._differences:
            return given, ZERO  # its velocity makes no difference
        if not state.has_odometry:
            self._add_pose_of_step(state, given)
        differenced, check = self.velocity(state), state.model_check
        if self._checks_model:
            newest = state.velocity.newest
            twist = None if given.velocity is None else MeanVelocity(given.velocity, given.window)
            frozen = check.update(state.history, newest, differenced, twist, given.age)
            if frozen:  # whatever its stamp says, the pose is that much older
                return Measurement(given.pose, None, 0.0, given.age + frozen), ZERO
        if given.velocity is None and differenced:
            return Measurement(given.pose, *differenced, given.age), check.unobserved_travel
        return given, check.unobserved_travel

    def _add_pose_of_step(self, state: EstimatorState, given: Measurement) -> None:
        stamp, last = state.periods * self._dynamics.period - given.age, state.velocity.newest
        # The same measurement may come again, dated a little differently.
        if not (last and given.pose == last[1:] and abs(stamp - last.stamp) < SAME_TIME):
            state.velocity.update(stamp, given.pose, self._top)

    def _age_factor(self, state: EstimatorState, age: float) -> float:
        """The errors grow with the square root of the time since the measurement."""
        if not (age or state.ages):
            return 1.0
        state.ages.append(age)
        return math.sqrt(1 + max(state.ages) / self._dynamics.span)

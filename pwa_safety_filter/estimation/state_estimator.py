"""From poses and past commands to the state that a step starts from."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.estimation.delay_compensation import PredictedState, StatePredictor
from pwa_safety_filter.estimation.model_check import ModelCheck
from pwa_safety_filter.estimation.plan_monitor import Claims, PlanMonitor, Record, Sighting
from pwa_safety_filter.estimation.velocity_estimator import (
    SAME_TIME,
    MeanVelocity,
    VelocityEstimator,
)
from pwa_safety_filter.geometry.se2 import ZERO, TimedPose
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import AT_REST
from pwa_safety_filter.model.velocity_limits import top_speeds
from pwa_safety_filter.parameters.config import FilterConfig

AGE_MEMORY = 2.0
"""The margin covers the oldest measurement of this many seconds, so bursts do not shake it."""
_MOST_UNTESTED = 500
_BURST = 0.003  # s; a pose that the next one follows so soon was held up, and is not well dated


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


class Widening(NamedTuple):
    """The factors on the tubes, for having been exceeded too often."""

    step: float = 1.0
    stop: float = 1.0


class Estimate(NamedTuple):
    """What a step knows of the robot."""

    measured: Measurement
    predicted: PredictedState
    """The state in which this step's command will find the robot."""
    age_factor: float = 1.0
    """The square root of the factor by which `oldest` lengthens the span."""
    oldest: float = 0.0
    """The age of the oldest measurement lately, s."""
    unobserved_travel: Vector = ZERO
    """How far the robot may have gone along x, y (m) and yaw (rad) without the odometry."""
    widening: Widening = Widening()
    is_stopping: bool = False
    """Whether the robot is within a certified stop, or would begin one with a zero command."""
    is_within_plans: bool = False
    """Whether its last motion was certified, and it has kept to the stop after that."""

    @classmethod
    def at_rest(cls, pose: Vector) -> Estimate:
        """Return that of a robot that stands, and has fresh odometry."""
        return cls(Measurement(pose, ZERO, 0.0, 0.0), PredictedState(pose, ZERO, AT_REST))


@dataclass
class EstimatorState:
    """All that is remembered of the robot. It outlives a change of map or parameters."""

    history: CommandHistory
    plans: PlanMonitor
    predictor: StatePredictor = field(default_factory=StatePredictor)
    velocity: VelocityEstimator = field(default_factory=VelocityEstimator)
    model_check: ModelCheck = field(default_factory=ModelCheck)
    untested: deque[TimedPose] = field(default_factory=lambda: deque(maxlen=_MOST_UNTESTED))
    """The odometry's poses since the plans were last checked."""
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
        self._model = dynamics, config.noise, config.risk
        self._stand_up_time = config.robot.stand_up_time

    def adapt(self, state: EstimatorState) -> None:
        """Make a state fit this configuration. It loses only what a change has outdated."""
        dynamics, before = self._dynamics, state.history.dynamics
        if dynamics != before:
            state.history = state.history.for_dynamics(dynamics)
        if state.plans.model != self._model:
            state.plans = PlanMonitor(dynamics.period, self._model)
        if dynamics.period != before.period and not state.has_odometry:
            state.velocity = VelocityEstimator()  # its poses were dated by counting periods
        if not self._checks_model:
            state.model_check = ModelCheck()

        state.ages = deque(state.ages, math.ceil(AGE_MEMORY / dynamics.period))

    def observe_odometry(self, state: EstimatorState, pose: Vector, stamp: float) -> bool:
        """Take a pose of the odometry, and tell whether its frame has jumped."""
        if not state.has_odometry:
            self.forget_odometry(state)
        if state.untested and stamp - state.untested[-1].stamp < _BURST:
            state.untested.pop()
        state.untested.append(TimedPose(stamp, *pose))
        if has_jumped := state.velocity.update(stamp, pose, self._top):
            state.plans.records.clear()
        return has_jumped

    def forget_odometry(self, state: EstimatorState) -> None:
        """Start `observe_odometry` afresh."""
        state.velocity, state.has_odometry = VelocityEstimator(), True
        state.untested.clear()
        state.plans.records.clear()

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
        state.ages.append(measured.age)
        oldest, plans = max(state.ages), state.plans
        record, zeros = plans.last_moving(state.history)
        kept = record.plan if record and not record.stop_exceeded else None
        return Estimate(
            measured,
            predicted,
            math.sqrt(1 + oldest / self._dynamics.span),
            oldest,
            unobserved,
            Widening(plans.steps.widening, plans.stops.widening),
            bool(kept and zeros * self._dynamics.period < kept.stop_time),
            bool(kept and kept.stop_radii),
        )

    def check_plans(
        self,
        state: EstimatorState,
        odometry: Vector | None,
        age: float,
        clearance: float | None,
        claims: Claims,
    ) -> tuple[bool, bool]:
        """Test the poses since the last call, as `PlanMonitor.check` does.

        The newest is `age` seconds old. It is a step's `odometry`, unless the odometry is observed.
        """
        poses = [Sighting(odometry, age)] if odometry and not state.has_odometry else []
        for pose in state.untested:
            older = state.untested[-1].stamp - pose.stamp
            poses.append(Sighting(pose[1:], age + max(older, 0.0), pose.stamp))
        state.untested.clear()
        return state.plans.check(state.history, poses, clearance, claims)

    def record(self, state: EstimatorState, command: Vector, record: Record | None) -> None:
        """End a period."""
        if record and state.has_odometry and state.velocity.newest:
            newest = state.velocity.newest
            record.odometry, record.stamp = newest[1:], newest.stamp + state.ages[-1]
        state.history.record(command)
        state.plans.records.append(record)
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
            frozen = check.update(
                state.history, newest, differenced, twist, given.age, self._stand_up_time
            )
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

"""The planar robot's filter: parameters in, one checked velocity command a period out."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core import Status, StepResult
from pwa_safety_filter.core.arrays import Array, Vector, checked_vector
from pwa_safety_filter.core.result import STOPPING_CAUSES, Cause, Failure
from pwa_safety_filter.errors import ConfigurationError, InputError
from pwa_safety_filter.estimation.command_history import CommandHistory
from pwa_safety_filter.estimation.model_check import ModelCheck
from pwa_safety_filter.estimation.plan_monitor import Claims, PlanMonitor, Record, Tally
from pwa_safety_filter.estimation.state_estimator import (
    EstimatorState,
    Measurement,
    StateEstimator,
)
from pwa_safety_filter.filters.footprint.filter import FootprintFilter
from pwa_safety_filter.filters.guarantee import excess, guarantee, unconfirmed, uncovered
from pwa_safety_filter.filters.interface import (
    Command,
    Explanation,
    StepContext,
    side_margin,
    worst_margin,
)
from pwa_safety_filter.filters.people.avoidance import Outcome, PeopleAvoidance
from pwa_safety_filter.filters.point_robot import is_point_robot
from pwa_safety_filter.filters.pose_uncertainty import (
    PoseUncertainty,
)
from pwa_safety_filter.filters.selection import Selection, StaticFilters
from pwa_safety_filter.filters.sensing_rules import SensingRules, SensingState
from pwa_safety_filter.filters.sensor_inputs import SensorInputs
from pwa_safety_filter.filters.sensor_view import SensorView, sensing_horizon
from pwa_safety_filter.filters.step_inputs import StepInputs, checked_inputs
from pwa_safety_filter.filters.unseen_space import TURNING_SLACK
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.io.text import FilePath
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.maps.loader import load_obstacles
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.disturbance import Disturbance
from pwa_safety_filter.model.velocity_limits import SpeedCaps, VelocityLimits
from pwa_safety_filter.parameters import FilterConfig, filter_config, flatten, read_parameter_files
from pwa_safety_filter.parameters.validation import Settings
from pwa_safety_filter.perception.local_map.view import NO_DISCS, Discs, sensed_labels
from pwa_safety_filter.perception.sensor_set import SensorSet, SensorSetState

_FALLEN = math.radians(50)  # of tilt; the steepest stairs have less
_UNKNOWN_HEADING = (
    "The variance of the yaw marks the heading as unknown, and with it the direction of travel, so "
    "no guarantee is claimed"
)
_REFUTED = "The margins are exceeded more often than the risk allows; calibrate again"
_STANDING_UP = "The base has not set off yet, and is taken to be standing up"
_MAP_TOO_SMALL = Failure(
    Cause.MAP_TOO_SMALL,
    "the map is barely larger than the robot, so what it does not know counts as free",
)


@dataclass
class FilterState:
    """All that outlives a step. It holds no parameter, and `take_over` hands it on whole."""

    robot: EstimatorState
    sensors: SensorSetState = field(default_factory=SensorSetState)
    sensing: SensingState = field(default_factory=SensingState)
    avoidance: complex = 0j
    """What people added to the last command (m/s), in the odometry's frame."""
    has_covariance: bool = False
    """Whether a step has had one. From then on the risk is shared with the pose's error."""
    slowed_by_unseen: bool = False


class SafetyFilter(SensorInputs):
    """Keeps a planar robot's chance of a collision under a bound. One thread steps it at a time."""

    config: FilterConfig
    """The parameters, in typed groups."""
    settings: Settings
    """The same by dotted name, with every default filled in."""
    period: float
    """The time between two steps, s."""
    body: Footprint
    """The robot's shape, in the body frame."""
    obstacles: ConvexObstacles
    """The mapped obstacles, in the map frame."""
    needs_velocity: bool
    """Whether the command depends on the robot's velocity."""
    _selection: Selection

    def __init__(self, settings: Settings | FilterConfig, obstacles: ConvexObstacles):
        config = (
            settings if isinstance(settings, FilterConfig) else FilterConfig.from_settings(settings)
        )
        self.config, self.settings, self.period = config, config.settings, config.period
        self.body = body = Footprint.checked(config.robot.footprint, config.robot.radius)
        self._dynamics = dynamics = BaseDynamics.from_config(config)
        self._noise = Disturbance(config, body, dynamics.span)
        self._limits = VelocityLimits(config, body)
        self.needs_velocity = dynamics.has_momentum or self._noise.grows
        self._is_point_robot = is_point_robot(config)
        self._estimator = StateEstimator(
            config, dynamics, self.needs_velocity, not self._is_point_robot
        )
        self.sensors = self._people = self._sensing = None
        if config.tracks_people:
            self._people = PeopleAvoidance(config, body, dynamics, self._limits)
        self._start_on(obstacles)
        if config.sensors:
            horizon, room = (
                sensing_horizon(config, dynamics),
                self.margin + self._selection.filter.reserve + TURNING_SLACK,
            )
            self.sensors = SensorSet(config, body, horizon, room).with_state(self._state.sensors)
            self._sensing = SensingRules(config, body, self.sensors.mask, dynamics, self._limits)

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> SafetyFilter:
        """Build a filter from dotted names and their values, as in docs/parameters.md."""
        config = filter_config(parameters)
        obstacles = load_obstacles(config)
        if not (len(obstacles) or obstacles.cramped or config.sensors):
            raise ConfigurationError(
                "there is no obstacle to avoid (map.topic serves the node alone); "
                "set sensors.<name>.type, obstacles.<name>.points, keep_in.points or map.file"
            )
        return cls(config, obstacles)

    @classmethod
    def from_file(
        cls, path: FilePath | Iterable[FilePath], overrides: Mapping[str, Any] | None = None
    ) -> SafetyFilter:
        """Build a filter from a ROS parameter file, or several of which the later win."""
        parameters = read_parameter_files([path] if isinstance(path, (str, os.PathLike)) else path)
        return cls.from_parameters({**parameters, **flatten(overrides or {})})

    def step(
        self,
        pose: Vector,
        nominal: Vector,
        velocity: Vector | None = None,
        *,
        age: float = 0.0,
        window: float = 0.0,
        odometry: Vector | None = None,
        covariance: ArrayLike | None = None,
        tilt: Vector = (0.0, 0.0),
    ) -> StepResult:
        """Filter one command; call it, or `hold`, once every control period.

        `pose` is (x, y, yaw) in the map frame. `nominal` and `velocity` are (vx, vy, wz) in the
        body frame. With no `velocity` it is estimated from successive poses, and the robot is
        taken to start at rest. Pose and velocity were true `age` seconds ago, and `velocity` is
        the average over the `window` seconds before that. `odometry` is the same pose in the
        frame of the readings' poses, if that is not the map frame. `covariance` (3, 3) is that of
        `pose`, and widens the margin to mapped obstacles. `tilt` is the body's (roll, pitch), which
        shows a fall.
        """
        given, least_std = (
            Measurement(pose, velocity, window, age),
            self.config.localisation.min_std,
        )
        inputs = checked_inputs(given, nominal, odometry, covariance, least_std, tilt)
        uncertainty = self._pose_uncertainty(inputs)
        estimate = self._estimator.estimate(self._state.robot, inputs.measured)
        sensed = self._sensed(inputs)
        allowed, caps = self._limit_speed(inputs.nominal, sensed, uncertainty)
        usable = None if uncertainty and uncertainty.failure else uncertainty
        context = StepContext(estimate, self._state.robot.history, sensed, caps, usable)
        outcome = self._filter_command(context, allowed)
        result = self._check_faults(outcome.result, inputs, allowed, uncertainty)
        result = self._apply_sensing_rules(result, context, inputs.nominal, outcome)
        result = self._check_plans(result, inputs)
        where = inputs.measured.pose, inputs.odometry
        record = Record(outcome.plan, *where, result.guarantee) if outcome.plan else None
        self._end_period(result.command, record, outcome.avoidance)
        return self._unless_refuted(result)  # after the record, so that the counts can recover

    def observe_odometry(self, pose: Vector, stamp: float) -> bool:
        """Take each pose of the odometry as it comes, dated in seconds on any one clock.

        The velocity is then estimated from these, and not from the poses of the steps. So it has
        the odometry's full rate, and the corrections of a localisation do not show in it. Returns
        whether the pose is a jump: a step that the robot could not have made.
        """
        pose = checked_vector(pose, 3, "pose")
        if not math.isfinite(stamp):
            raise InputError(f"stamp is {stamp}, but must be finite seconds; check its source")
        return self._estimator.observe_odometry(self._state.robot, pose, stamp)

    def forget_odometry(self) -> None:
        """Start `observe_odometry` afresh, as when its frame or its clock has changed."""
        self._estimator.forget_odometry(self._state.robot)

    def hold(self) -> None:
        """Note a period in which a stop was sent in place of a filtered command."""
        robot = self._state.robot
        self._estimator.check_plans(robot, None, max(robot.ages, default=0.0), None, self._claims)
        self._end_period(ZERO)

    def amend(self, command: Vector) -> None:
        """Note that the robot was sent `command`, not what the last `step` returned."""
        self._state.robot.history.amend(checked_vector(command, 3, "command"))

    def clear_memory(self) -> None:
        """Empty the local map. The robot stands until each sensor has given a new reading."""
        self._state.sensing = SensingState()
        if self.sensors:
            self.sensors.reset()

    def clear_mismatch(self) -> None:
        """End a `model_mismatch`, and check afresh."""
        self._state.robot.model_check = ModelCheck()

    def reset(self) -> None:
        """Forget past poses, commands and readings, and a model mismatch."""
        self._adopt(
            FilterState(EstimatorState(CommandHistory(self._dynamics), PlanMonitor(self.period)))
        )

    def with_obstacles(self, obstacles: ConvexObstacles) -> SafetyFilter:
        """Return a fresh filter for other obstacles. This one may be stepping meanwhile."""
        other = copy.copy(self)
        other._start_on(obstacles)
        return other

    def take_over(self, old: SafetyFilter) -> None:
        """Continue from another filter's commands, poses and readings, at whatever rate it ran."""
        self._adopt(copy.deepcopy(old._state))

    def explain(self) -> Explanation:
        """Return where a stop would have ended at the last step, and the facets that acted."""
        return self._selection.filter.explain() if self._stepped else Explanation(ZERO, [])

    def guarantee(self) -> str:
        """Return the promise in words."""
        return guarantee(self.config, self._noise.law.count, bool(self._selection.uncertainty))

    def warnings(self) -> list[str]:
        """Say where the configuration is outside what the guarantee's derivation covers."""
        return uncovered(self.config, self._is_point_robot, self._noise)

    def excess(self) -> str:
        """Say so if the robot leaves its margins more often than is claimed; else return ""."""
        steps = excess("step", self.checked_steps, self.step_risk)
        return f"{steps} {excess('stop', self.checked_stops, self.stop_risk)}".strip()

    def margin_along(self, normals: ArrayLike, yaw: float = 0.0) -> Array:
        """Return the margin (m) at rest, in clutter, from walls with these unit normals (k, 2)."""
        directions = np.array(normals, dtype=float).reshape(-1, 2)
        return self._selection.filter.margins(directions, yaw, lone=False)

    @property
    def margin(self) -> float:
        """The margin (m) at rest, in clutter, in the worst direction, with fresh odometry."""
        return worst_margin(self._selection.filter, lone=False)

    @property
    def least_margin(self) -> float:
        """The margin (m) at rest from a wall with nothing else in reach."""
        return worst_margin(self._selection.filter, lone=True)

    @property
    def side_margin(self) -> float:
        """The margin (m) on each side of the body, in the narrowest gap that can be certified."""
        return side_margin(self._selection.filter, self.body)

    @property
    def passing_margin(self) -> float:
        """The room (m) on each side of the body in the narrowest gap that braking lets it into."""
        return self.side_margin + self._selection.filter.reserve

    @property
    def step_risk(self) -> float:
        """The chance, at most, that a certified step ends in a contact."""
        return self._selection.step_risk

    @property
    def stop_risk(self) -> float | None:
        """The chance, at most, that a stop leaves its margin; None if nothing is claimed."""
        return self._selection.stop_risk

    @property
    def checked_steps(self) -> Tally:
        """The certified steps that were `tested` and `exceeded`, their `share` and `widening`."""
        return copy.copy(self._state.robot.plans.steps)

    @property
    def checked_stops(self) -> Tally:
        """The same for the stops that were made."""
        return copy.copy(self._state.robot.plans.stops)

    @property
    def velocity(self) -> Vector | None:
        """The body-frame velocity (vx, vy, wz) that the poses show; None if they are too few."""
        estimate = self._estimator.velocity(self._state.robot)
        return estimate.velocity if estimate else None

    @property
    def is_giving_way(self) -> bool:
        """Whether people have shaped the last commands."""
        return bool(self._state.avoidance)

    @property
    def is_slowed_by_unseen(self) -> bool:
        """Whether the last step was asked to go too fast toward space that was never seen."""
        return self._state.slowed_by_unseen

    @property
    def covers_drops(self) -> bool:
        """Whether a sensor has seen the ground ahead from near enough to stop at a drop."""
        return self._state.sensors.map.covers_drops

    @property
    def senses(self) -> SensorSet | None:
        """Another name for `sensors`."""
        return self.sensors

    # The stages of a step, in order.

    def _pose_uncertainty(self, inputs: StepInputs) -> PoseUncertainty | None:
        """Turn the pose's covariance into margins from mapped obstacles."""
        if inputs.covariance is None or not self._filters.has_map:
            return None
        self._state.has_covariance, self._selection = True, self._filters.select(True)
        model, measured = self._selection.uncertainty, inputs.measured
        assert model
        return PoseUncertainty(model, inputs.covariance, measured.pose, measured.age)

    def _sensed(self, inputs: StepInputs) -> SensorView | None:
        """Take the local map as it is now. Unseen space bars nothing where a map shows it free."""
        if not self.sensors:
            return None
        view = self.sensors.view
        frontier = view.frontier if self._watches_unseen else NO_DISCS
        discs = Discs.joined(view.obstacles, view.edges, frontier)
        return SensorView(self.sensors, view, discs, inputs.measured.pose, inputs.odometry)

    def _limit_speed(
        self, nominal: Command, sensed: SensorView | None, uncertainty: PoseUncertainty | None
    ) -> tuple[Command, SpeedCaps | None]:
        """Slow the nominal command where it is not known that the way is free."""
        if self._limits.is_ignored(nominal):
            nominal = 0.0, 0.0, nominal[2]
        is_lost = uncertainty and uncertainty.any_heading and uncertainty.is_near_map
        is_doubtful = is_lost or self._state.robot.model_check.is_waiting
        if self.obstacles.cramped or (is_doubtful and not self._is_point_robot):
            nominal = self._limits.slowly(self._limits.whole.clamp(nominal))
        if not (sensed and self._sensing and self._watches_unseen):
            self._state.slowed_by_unseen = False
            return nominal, None
        bars_unseen = self.config.perception.unseen_space == "stop"
        look_ahead = sensed.sensors.look_ahead() if bars_unseen else 0.0
        capped, caps = self._sensing.unseen.limit(nominal, sensed.map, sensed.odometry, look_ahead)
        self._state.slowed_by_unseen = capped != nominal
        return capped, caps

    def _filter_command(self, context: StepContext, nominal: Command) -> Outcome:
        """Find the nearest safe command: around people if there are any, then around obstacles."""
        static_filter, self._stepped = self._selection.filter, True
        if self._people and self.sensors and (tracked := self.sensors.tracked()):
            assert isinstance(static_filter, FootprintFilter)
            last = self._state.avoidance
            return self._people.decide(static_filter, context, nominal, tracked, last)
        return Outcome(*static_filter.decide(context, nominal))

    def _check_faults(
        self,
        result: StepResult,
        inputs: StepInputs,
        allowed: Command,
        uncertainty: PoseUncertainty | None,
    ) -> StepResult:
        """Say what the command is worth, and put a stop in its place if an input is at fault."""
        if allowed != inputs.nominal:
            result = result.corrected()
        if assumption := self._doubt(uncertainty):
            result = result._replace(assumption=assumption)
        if fault := self._fault(inputs, uncertainty):
            named = Failure(fault.cause, f"{fault.cause}: {fault.reason}")
            return result.uncertified(named)._replace(command=ZERO)
        if self.obstacles.cramped and not result.cause:
            return result.uncertified(_MAP_TOO_SMALL)
        if uncertainty and result.status is not Status.PASSED:
            return uncertainty.blamed(result, self._limits.whole.clamp(allowed))
        return result

    def _apply_sensing_rules(
        self, result: StepResult, context: StepContext, nominal: Command, outcome: Outcome
    ) -> StepResult:
        """Keep the robot from fleeing, report unseen space, and let it back out."""
        rules, sensed, state = self._sensing, context.sensed, self._state.sensing
        if not (rules and sensed):
            return result
        start = context.estimate.predicted
        if not outcome.avoidance:  # a swerve around a person is meant
            result = rules.without_flight(
                state, result, nominal, start.velocity, self._sensed_blocker
            )
        if self._watches_unseen and result.cause not in STOPPING_CAUSES:
            result = rules.with_unseen(result, sensed, start)
        static_filter = self._selection.filter
        assert isinstance(static_filter, FootprintFilter)
        return rules.with_retreat(
            state, result, nominal, sensed, static_filter.broad_phase.mapped_clearance
        )

    def _check_plans(self, result: StepResult, inputs: StepInputs) -> StepResult:
        """Test the poses since the last step against the plans that were in force."""
        exceeded, stop_exceeded = self._estimator.check_plans(
            self._state.robot, inputs.odometry, inputs.measured.age, result.clearance, self._claims
        )
        if exceeded or stop_exceeded:
            return result._replace(exceeded=exceeded, stop_exceeded=stop_exceeded)
        return result

    def _unless_refuted(self, result: StepResult) -> StepResult:
        """Take the guarantee away while the robot's own counts refute it."""
        plans, stop_risk = self._state.robot.plans, self.config.risk.strict and self.stop_risk
        if plans.steps.refutes(self.step_risk) or (stop_risk and plans.stops.refutes(stop_risk)):
            return result._replace(assumption=result.assumption or _REFUTED)
        return result

    @property
    def _claims(self) -> Claims:
        most = 1.0 if self._is_point_robot else self.config.risk.max_widening
        return Claims(self.step_risk, self.stop_risk or self.config.risk.stop or 0.0, most)

    def _doubt(self, uncertainty: PoseUncertainty | None) -> str:
        """Say what the step rests on that nothing has confirmed."""
        if uncertainty and uncertainty.any_heading:
            return _UNKNOWN_HEADING
        return _STANDING_UP if self._state.robot.model_check.is_waiting else self._assumption

    def _sensed_blocker(self) -> str:
        """Name something sensed that shaped the last command, if anything did."""
        labels = sensed_labels(self.config.sensors)
        return next((facet.label for facet in self.explain().facets if facet.label in labels), "")

    @property
    def _watches_unseen(self) -> bool:
        return bool(self.sensors and self.sensors.shows_space and not self._filters.maps_free_space)

    def _fault(self, inputs: StepInputs, uncertainty: PoseUncertainty | None) -> Failure | None:
        """Return the gravest reason not to trust the inputs."""
        if inputs.tilt > _FALLEN:
            degrees = math.degrees(inputs.tilt)
            return Failure(
                Cause.FALLEN, f"the body is tilted by {degrees:.0f} degrees; stand it up"
            )
        if alarm := self._state.robot.model_check.alarm:
            return Failure(Cause.MODEL_MISMATCH, alarm)
        if self.sensors and (silence := self.sensors.fault()):
            return Failure(Cause.STALE_SENSOR, silence)
        if uncertainty and uncertainty.failure:
            return Failure(Cause.POOR_LOCALISATION, uncertainty.failure)
        return None

    def _end_period(
        self, command: Vector, record: Record | None = None, avoidance: complex = 0j
    ) -> None:
        self._estimator.record(self._state.robot, command, record)
        self._state.avoidance = avoidance
        self._state.sensors.now += self.period

    def _start_on(self, obstacles: ConvexObstacles) -> None:
        self.obstacles = obstacles
        self._filters = StaticFilters(
            self.config, obstacles, self._limits, self._noise, self._dynamics, self.body
        )
        self._assumption = unconfirmed(self.config, self._filters.maps_anything)
        self.reset()

    def _adopt(self, state: FilterState) -> None:
        self._estimator.adapt(state.robot)
        self._state, self._stepped = state, False
        self._selection = self._filters.select(state.has_covariance)
        if self.sensors:
            self.sensors = self.sensors.with_state(state.sensors)
        else:
            state.sensors = SensorSetState()

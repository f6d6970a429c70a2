"""The planar robot's filter: parameters in, one checked velocity command a period out."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core import Status, StepResult
from pwa_safety_filter.core.arrays import Array, Vector, checked_vector
from pwa_safety_filter.errors import ConfigurationError, InputError
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.maps.sources import load_obstacles
from pwa_safety_filter.parameters import Settings, flatten, read_parameter_files, validate
from pwa_safety_filter.parameters.of_sensors import sensor_settings, watches_people
from pwa_safety_filter.perception.cloud import Cloud
from pwa_safety_filter.perception.people import People
from pwa_safety_filter.perception.ranger import Ranger
from pwa_safety_filter.perception.scan import Scan
from pwa_safety_filter.perception.senses import Perception, S
from pwa_safety_filter.perception.stance import Stance
from pwa_safety_filter.robot.body import Body, fan
from pwa_safety_filter.robot.disturbance import Disturbance
from pwa_safety_filter.robot.dodging import Dodging
from pwa_safety_filter.robot.driven import DrivenGuard
from pwa_safety_filter.robot.guard import Explanation, Guard, Plan
from pwa_safety_filter.robot.history import LONGEST_AGE
from pwa_safety_filter.robot.ideal import IdealGuard, is_ideal
from pwa_safety_filter.robot.limits import Limits
from pwa_safety_filter.robot.localisation import (
    Doubt,
    Localisation,
    checked_covariance,
    placed_by_pose,
)
from pwa_safety_filter.robot.model_check import ModelCheck
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.robot.promise import guarantee, risk_of, uncovered
from pwa_safety_filter.robot.sight import STALE_SENSOR, Sight, senses_for
from pwa_safety_filter.robot.tracker import Tracker
from pwa_safety_filter.textfiles import FilePath

_CRAMPED = "the map is barely larger than the robot, so what it does not know counts as free"


class SafetyFilter:
    """Keeps a planar robot's chance of a collision under a bound. One thread steps it at a time."""

    senses: Perception | None
    """The sensors, with their readings and memories; None if there is none."""
    step_risk: float
    """The chance, at most, that a certified step ends in a contact."""
    _maps_free_space: bool
    _guard: Guard
    _doubts: bool

    def __init__(self, settings: Settings, obstacles: Pieces):
        self.settings = settings
        self._drive = drive = Drive.for_settings(settings)
        self.period = drive.period
        self.body = Body.for_settings(settings)
        self._noise = Disturbance(settings, self.body, drive.span)
        self._limits = Limits(settings, self.body)
        self._dodging = (
            Dodging(settings, self.body, drive, self._limits) if watches_people(settings) else None
        )
        self.needs_velocity = drive.has_momentum or self._noise.grows
        self._start_on(obstacles)

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> SafetyFilter:
        """Build a filter from dotted names and their values, as in docs/parameters.md."""
        settings = validate(parameters)
        obstacles = load_obstacles(settings)
        if not (len(obstacles) or obstacles.cramped or sensor_settings(settings)):
            raise ConfigurationError(
                "there is no obstacle to avoid (map.topic serves the node alone); "
                "set sensors.<name>.type, obstacles.<name>.points, keep_in.points or map.file"
            )
        return cls(settings, obstacles)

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
    ) -> StepResult:
        """Filter one command; call it, or `hold`, once every control period.

        `pose` is (x, y, yaw) in the map frame. `nominal` and `velocity` are (vx, vy, wz) in the
        body frame. With no `velocity` it is estimated from successive poses, and the robot is
        taken to start at rest. Pose and velocity were true `age` seconds ago, and `velocity` is
        the average over the `window` seconds before that. `odometry` is the same pose in the
        frame of the readings' poses, if that is not the map frame. `covariance` (3, 3) is that of
        `pose`, and widens the margin to mapped obstacles.
        """
        pose = checked_vector(pose, 3, "pose")
        nominal = checked_vector(nominal, 3, "nominal")
        if velocity is not None:
            velocity = checked_vector(velocity, 3, "velocity")
        if not (0 <= age <= LONGEST_AGE and 0 <= window <= LONGEST_AGE):
            raise InputError(
                f"age is {age} and window is {window}, but each must be from 0 to "
                f"{LONGEST_AGE:g} s; check the odometry's stamps"
            )
        odometry = pose if odometry is None else checked_vector(odometry, 3, "odometry")
        tracker, senses, asked = self._tracker, self.senses, nominal
        doubt = None if covariance is None else self._doubt(covariance, pose, age)
        lost = doubt.stop if doubt else ""
        tracker.pose_doubt = None if lost else doubt
        seen = tracker.measure(pose, velocity, window, age)
        cramped = self.obstacles.cramped
        if cramped:
            nominal = self._limits.slowly(self._limits.whole.clamp(nominal))
        if senses:
            tracker.sight = Sight(senses, pose, odometry)
            if not self._maps_free_space:
                unseen = self.settings["perception.unseen_speed"]
                capped = tracker.sight.cap(nominal, self._drive, unseen)
                self.is_slowed_by_unseen, nominal = capped != nominal, capped
        guard, stretch = self._guard, tracker.stretch(seen[3])
        if self._dodging and senses and (walkers := senses.walkers()):
            assert isinstance(guard, DrivenGuard)
            result, plan = self._dodging.decide(
                guard, tracker, seen, nominal, stretch, walkers, odometry
            )
        else:
            result, plan = guard.decide(tracker, seen, nominal, stretch)
        if nominal != asked:
            result = result.corrected()
        if tracker.exceeded(pose, age, result.clearance):
            result = result._replace(exceeded=True)
        if tracker.check and tracker.check.alarm:
            result = _uncertified(result, tracker.check.alarm)._replace(command=ZERO)
        elif senses and (fault := senses.fault()):
            result = _uncertified(result, f"{STALE_SENSOR}: {fault}")._replace(command=ZERO)
        elif lost:
            result = _uncertified(result, lost)._replace(command=ZERO)
        elif cramped and not result.reason:
            result = _uncertified(result, _CRAMPED)
        elif doubt and result.status is not Status.PASSED:
            result = doubt.blamed(result, self._limits.whole.clamp(nominal))
        self._record(result.command, plan)
        self._stepped = True
        return result

    def observe_scan(
        self,
        name: str,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        pose: Vector,
        range_min: float = 0.0,
        range_max: float = math.inf,
        *,
        age: float = 0.0,
        tilt: Vector = (0.0, 0.0),
    ) -> None:
        """Take a planar scan, as in a LaserScan.

        The robot was at `pose` (x, y, yaw), with `tilt` (roll, pitch), `age` seconds before the
        next step.
        """
        source, stance, time = self._taken(name, Scan, pose, tilt, age)
        first, step = checked_vector(
            (angle_min, angle_increment), 2, "(angle_min, angle_increment)"
        )
        source.observe(ranges, first, step, stance, time, range_min, range_max)

    def observe_points(
        self,
        name: str,
        points: ArrayLike,
        pose: Vector,
        *,
        age: float = 0.0,
        tilt: Vector = (0.0, 0.0),
    ) -> None:
        """The same for a cloud (n, 3) in the sensor's frame."""
        source, stance, time = self._taken(name, Cloud, pose, tilt, age)
        source.observe(points, stance, time)

    def observe_range(
        self,
        name: str,
        distance: float,
        field_of_view: float,
        pose: Vector,
        range_min: float = 0.0,
        range_max: float = math.inf,
        *,
        age: float = 0.0,
        tilt: Vector = (0.0, 0.0),
    ) -> None:
        """The same for one distance to somewhere on an arc, as in a Range."""
        source, stance, time = self._taken(name, Ranger, pose, tilt, age)
        source.observe(distance, field_of_view, stance, time, range_min, range_max)

    def observe_people(
        self,
        name: str,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        *,
        age: float = 0.0,
    ) -> None:
        """Take everyone in sight as rows (x, y), in any order, in the frame of the readings' poses.

        That is the frame of `step`'s pose, unless it is given `odometry`.
        """
        source, _, time = self._taken(name, People, ZERO, (0.0, 0.0), age)
        source.observe(positions, velocities, time)

    def observe_odometry(self, pose: Vector, stamp: float) -> None:
        """Take each pose of the odometry as it comes, dated in seconds on any one clock.

        The velocity is then estimated from these, and not from the poses of the steps. So it has
        the odometry's full rate, and the corrections of a localisation do not show in it.
        """
        pose = checked_vector(pose, 3, "pose")
        if not math.isfinite(stamp):
            raise InputError(f"stamp is {stamp}, but must be finite seconds; check its source")
        if not self._tracker.is_fed:
            self.forget_odometry()
        self._tracker.poses.update(stamp, pose)

    def forget_odometry(self) -> None:
        """Start `observe_odometry` afresh, as when its frame or its clock has changed."""
        self._tracker.poses.reset()
        self._tracker.is_fed = True

    @property
    def velocity(self) -> Vector | None:
        """The body-frame velocity that the poses show; None while there are too few."""
        estimate = self._tracker.poses.estimate()
        return estimate and estimate[0]

    @property
    def is_giving_way(self) -> bool:
        """Whether people have shaped the last commands."""
        return bool(self._tracker.dodge)

    def hold(self) -> None:
        """Note a period in which a stop was sent in place of a filtered command."""
        self._record(ZERO)

    def amend(self, command: Vector) -> None:
        """Note that the robot was sent `command`, not what the last `step` returned."""
        command = checked_vector(command, 3, "command")
        if self._tracker.history.commands:
            self._tracker.history.commands[-1] = command

    def clear_mismatch(self) -> None:
        """End a `model_mismatch`, and check afresh."""
        if self._tracker.check:
            self._tracker.check = ModelCheck()

    def reset(self) -> None:
        """Forget past poses, commands and readings, and a model mismatch."""
        self._forget()
        self._choose_guard(bool(self.settings["localisation.topic"]))
        if self.senses:
            self.senses.reset()

    def with_obstacles(self, obstacles: Pieces) -> SafetyFilter:
        """Return a fresh filter for other obstacles. This one may be stepping meanwhile."""
        other = copy.copy(self)
        other._start_on(obstacles)
        return other

    def take_over(self, old: SafetyFilter) -> None:
        """Continue from another filter's commands, poses and readings, at whatever rate it ran."""
        self._forget()
        self._tracker.continue_from(old._tracker)
        if old.settings is self.settings:
            self.senses = old.senses
        elif self.senses and old.senses:
            self.senses.continue_from(old.senses)

    def explain(self) -> Explanation:
        """Say what the last step saw."""
        return self._guard.explain() if self._stepped else Explanation(ZERO, [])

    def margin_along(self, normals: ArrayLike, yaw: float = 0.0) -> Array:
        """Return the margin (m) at rest, in clutter, from walls with these unit normals (k, 2)."""
        return self._guard.margins(np.array(normals, dtype=float).reshape(-1, 2), yaw, lone=False)

    @property
    def margin(self) -> float:
        """The margin (m) at rest, in clutter, in the worst direction, with fresh odometry."""
        return float(self._guard.margins(fan(72), 0.0, lone=False).max())

    @property
    def least_margin(self) -> float:
        """The same at a wall with nothing else in reach."""
        return float(self._guard.margins(fan(72), 0.0, lone=True).max())

    @property
    def side_margin(self) -> float:
        """The margin (m) on each side of the body, in the narrowest gap that can be certified."""
        across = self.body.narrow_way
        margins = self._guard.margins(np.array([across, -across]), 0.0, lone=False)
        return float(margins.mean()) if self.body.turns else self.margin

    @property
    def passing_margin(self) -> float:
        """The room (m) on each side of the body in the narrowest gap that braking lets it into."""
        return self.side_margin + self._guard.reserve

    def guarantee(self) -> str:
        """Return the promise in words."""
        return guarantee(self.settings, self._noise.law.count, self._doubts)

    def warnings(self) -> list[str]:
        """Say where the configuration is outside what the guarantee's derivation covers."""
        return uncovered(self.settings, is_ideal(self.settings), self._noise)

    def _start_on(self, obstacles: Pieces) -> None:
        self.obstacles = obstacles
        settings = self.settings
        self._guards: dict[bool, Guard] = {}
        self._localisation: Localisation | None = None
        self._has_map = bool(placed_by_pose(settings, obstacles).any())
        self._choose_guard(bool(settings["localisation.topic"]))
        self.senses = senses_for(settings, self._drive, self.body)
        static = settings["map.file"] or (settings["map.topic"] and not settings["map.rolling"])
        closed = settings["map.unknown_is_obstacle"] and len(obstacles) and not obstacles.cramped
        self._maps_free_space = bool(static and closed)
        self._forget()

    def _choose_guard(self, doubts: bool) -> None:
        """Leave the steps all of the risk, or only what an error of the pose does not take."""
        settings, doubts = self.settings, doubts and self._has_map
        risk = risk_of(settings, doubts)
        if doubts not in self._guards:
            parts = settings, self.obstacles, self._limits, self._noise, risk
            self._guards[doubts] = (
                IdealGuard(*parts, doubts)
                if is_ideal(settings)
                else DrivenGuard(*parts, self._drive, self.body)
            )
        self._guard, self.step_risk, self._doubts = self._guards[doubts], risk.per_step, doubts
        if doubts and not self._localisation:
            self._localisation = Localisation(
                settings, self.obstacles, self.body, self._drive, self.passing_margin
            )

    def _doubt(self, covariance: ArrayLike, pose: Vector, age: float) -> Doubt | None:
        """Return a step's margins for its covariance. From the first one on, the risk is shared."""
        matrix = checked_covariance(covariance, self.settings["localisation.min_std"])
        if not (self._has_map and matrix.any()):
            return None
        if not self._doubts:
            self._choose_guard(True)
        assert self._localisation
        return Doubt(self._localisation, matrix, pose, age)

    def _forget(self) -> None:
        self._tracker = Tracker(self.settings, self._drive, self.needs_velocity)
        self._stepped = False
        self.is_slowed_by_unseen = False
        """Whether the last step was asked to go too fast toward space that was never seen."""

    def _record(self, command: Vector, plan: Plan | None = None) -> None:
        self._tracker.record(command, plan)
        if self.senses:
            self.senses.now += self.period

    def _taken(
        self, name: str, kind: type[S], pose: Vector, tilt: Vector, age: float
    ) -> tuple[S, Stance, float]:
        """Return a sensor, how the body stood at its reading, and when that was."""
        if self.senses is None:
            raise InputError(f"{name!r} is no sensor, and there is none; set sensors.{name}.type")
        if not 0 <= age <= LONGEST_AGE:
            raise InputError(
                f"age is {age}, but must be from 0 to {LONGEST_AGE:g} s; check the sensor's stamps"
            )
        stance = Stance(*checked_vector(pose, 3, "pose"), *checked_vector(tilt, 2, "tilt"))
        return self.senses.source(name, kind), stance, self.senses.now - age


def _uncertified(result: StepResult, reason: str) -> StepResult:
    return result._replace(status=Status.RECOVERING, optimal=False, reason=reason)

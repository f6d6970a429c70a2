"""All that a filter remembers of the robot's past. It outlives a change of map or parameters."""

from __future__ import annotations

import copy
import math
from collections import deque

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.forecast import Forecaster
from pwa_safety_filter.robot.guard import Measurement, Plan
from pwa_safety_filter.robot.history import History
from pwa_safety_filter.robot.localisation import Doubt
from pwa_safety_filter.robot.model_check import ModelCheck
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.robot.sight import Sight
from pwa_safety_filter.robot.velocity import SAME_TIME, VelocityEstimator, top_speeds

AGE_MEMORY = 2.0
"""The margin covers the oldest measurement of this many seconds, so bursts do not shake it."""


class Tracker:
    """Commands, poses and plans, one a period. `measures` says whether a velocity is of use."""

    def __init__(self, settings: Settings, drive: Drive, measures: bool):
        self.history, self.forecaster = History(drive), Forecaster()
        self.poses = VelocityEstimator(*top_speeds(settings))
        self.check = ModelCheck() if settings["model_check"] else None
        self.doubt: Vector = ZERO
        self.sight: Sight | None = None
        self.pose_doubt: Doubt | None = None
        self.dodge = self.next_dodge = 0j
        """What people added to the last command, and add to this one, in the odometry's frame."""
        self.is_fed = False
        """Whether `poses` gets the odometry itself, and not the poses of the steps."""
        self._measures, self._ticks = measures or bool(self.check), 0
        self._pose: Vector = ()
        self._stamp = 0.0
        memory = math.ceil((AGE_MEMORY + drive.delay) / drive.period) + 1
        self._plans: deque[Plan | None] = deque(maxlen=memory)
        self._ages: deque[float] = deque(maxlen=math.ceil(AGE_MEMORY / drive.period))

    def continue_from(self, old: Tracker) -> None:
        """Take over another's past, at whatever rate it ran."""
        drive, before = self.history.drive, old.history.drive
        self.history, self.forecaster = old.history.for_drive(drive), copy.copy(old.forecaster)
        self._ages.extend(old._ages)
        self.dodge = old.dodge
        if self.check and old.check:
            self.check = copy.deepcopy(old.check)
        if old.is_fed or drive.period == before.period:
            self.poses.continue_from(old.poses)
            self.is_fed, self._ticks = old.is_fed, old._ticks
        if drive == before:
            self._plans.extend(old._plans)

    def measure(
        self, pose: Vector, velocity: Vector | None, window: float, age: float
    ) -> Measurement:
        """Complete a step's measurement, and check it against the commands."""
        if not self._measures:
            return pose, None, 0.0, age
        if not self.is_fed:
            stamp = self._ticks * self.history.drive.period - age
            # The same measurement may come again, dated a little differently.
            if pose != self._pose or not abs(stamp - self._stamp) < SAME_TIME:
                self.poses.update(stamp, pose)
                self._pose, self._stamp = pose, stamp
        differenced = self.poses.estimate()
        if self.check:
            twist = None if velocity is None else (velocity, window)
            frozen = self.check.update(self.history, self.poses.newest, differenced, twist, age)
            self.doubt = ZERO if frozen else self.check.doubt
            if frozen:  # whatever its stamp says, the pose is that much older
                return pose, None, 0.0, age + frozen
        if velocity is None and differenced:
            velocity, window = differenced
        return pose, velocity, window, age

    def stretch(self, age: float) -> float:
        """Return the factor by which old measurements widen the errors."""
        if not (age or self._ages):
            return 1.0
        self._ages.append(age)
        return math.sqrt(1 + max(self._ages) / self.history.drive.span)

    def exceeded(self, pose: Vector, age: float, clearance: float) -> bool:
        """Judge a pose by the plan of the step whose command was acting when it was measured."""
        drive = self.history.drive
        ago = drive.delay + age
        back = int(ago / drive.period + 1e-6) + 1
        plan = self._plans[-back] if back <= len(self._plans) else None
        if plan is None:
            return False
        return plan.exceeded(
            self.history.commands[-back], back * drive.period - ago, pose, clearance
        )

    def record(self, command: Vector, plan: Plan | None = None) -> None:
        """End a period."""
        self.history.record(command)
        self._plans.append(plan)
        self.dodge, self.next_dodge = self.next_dodge, 0j
        self._ticks += 1

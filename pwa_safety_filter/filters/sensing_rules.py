"""What sensors add to the filter's command: unseen space, a limit on flight, and a retreat."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.core.result import STOPPING_CAUSES, Cause, Failure, Status, StepResult
from pwa_safety_filter.estimation.delay_compensation import PredictedState
from pwa_safety_filter.filters.retreat import CLEAR, Retreat, RetreatState
from pwa_safety_filter.filters.sensor_view import SensorView, sensing_horizon
from pwa_safety_filter.filters.unseen_space import UnseenSpace
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.velocity_limits import VelocityLimits
from pwa_safety_filter.parameters.config import FilterConfig
from pwa_safety_filter.perception.local_map.view import Discs

HAND = 0.1
"""Nothing that is sensed drives the robot against the command for further than this, m."""
_PATIENCE = 1.0  # s for which a way back must be blocked before the trail is followed
_HELD = 0.3  # a command is held back if less than this share of the retreat's speed gets through

_UNSEEN = Failure(Cause.UNSEEN_SPACE, "the way enters space that no sensor has seen to be free")
_BARRED = Failure(
    Cause.UNSEEN_SPACE,
    "the way enters space that no sensor has seen, and perception.unseen_speed is 0; turn a "
    "sensor toward it",
)


@dataclass
class SensingState:
    """What these rules remember."""

    retreat: RetreatState = field(default_factory=RetreatState)
    fled: float = 0.0
    """How far the robot has been driven against the command, less its progress since, m."""


class SensingRules:
    """Each method takes the step's result so far, and returns it as it should stand."""

    def __init__(
        self,
        config: FilterConfig,
        body: Footprint,
        mask: Footprint,
        dynamics: BaseDynamics,
        limits: VelocityLimits,
    ):
        self._perception, self._body, self._dynamics = config.perception, body, dynamics
        horizon = sensing_horizon(config, dynamics)
        self.unseen = UnseenSpace(config.perception.unseen_speed, body, mask, dynamics, horizon)
        self._retreat = Retreat(config.perception.retreat_speed, body, dynamics, limits)

    def without_flight(
        self,
        state: SensingState,
        result: StepResult,
        nominal: Vector,
        velocity: Vector,
        source: Callable[[], str],
    ) -> StepResult:
        """Stop a robot that was pushed back far enough. `source` names what is sensed there."""
        weights = np.array([1.0, 1.0, self._body.arm])
        asked, sent = weights * nominal, weights * result.command * self._dynamics.gain
        wish = math.hypot(*asked)
        progress = sent.dot(asked) / wish if wish else -math.hypot(*sent)
        moving = (
            (weights * velocity).dot(asked) / wish if wish else -math.hypot(*weights * velocity)
        )
        if progress >= 0:
            state.fled = max(state.fled - progress * self._dynamics.period, 0.0)
            return result
        if moving > -progress or not (name := source()):  # it only brakes, or a map pushes it
            return result
        fled = state.fled - progress * self._dynamics.period
        if fled <= HAND / 2:  # the rest is for what the base adds before it stands
            state.fled = fled
            return result
        reason = f"{name} is too near, but the robot is not driven further against the command"
        return result.uncertified(Failure(Cause.TOO_CLOSE, reason))._replace(command=ZERO)

    def with_unseen(
        self, result: StepResult, view: SensorView, start: PredictedState
    ) -> StepResult:
        """Take the guarantee from a plan that enters unseen space. Stop it if that is barred."""
        pose = view.in_odometry(start.pose)
        if not self.unseen.enters(view.map, pose, start.velocity, result.command):
            return result
        if not self._perception.unseen_speed and any(result.command):
            return result.uncertified(_BARRED)._replace(command=ZERO)
        return result if result.status is Status.RECOVERING else result.uncertified(_UNSEEN)

    def with_retreat(
        self,
        state: SensingState,
        result: StepResult,
        nominal: Vector,
        view: SensorView,
        mapped_clearance: Callable[[Vector], float],
    ) -> StepResult:
        """Follow the trail back if that is asked for, and the robot is blind or has been held."""
        retreat, memory, pose = self._retreat, state.retreat, view.odometry
        if not self._perception.retreat_speed:
            return result
        retreat.follow(memory, pose)
        target = retreat.target(memory, pose)
        command = retreat.command(pose, target, nominal) if target else None
        if not (target and command) or np.dot(result.command, command) >= _HELD * np.dot(
            command, command
        ):
            memory.held_for = 0.0
            return result
        memory.held_for += self._dynamics.period
        is_blind = result.cause is Cause.STALE_SENSOR
        if result.cause in STOPPING_CAUSES and not is_blind:
            return result
        if not (is_blind or memory.held_for >= _PATIENCE):
            return result
        real = Discs.joined(view.map.obstacles, view.map.edges)
        is_mapped_clear = mapped_clearance(view.in_map(target)) >= min(
            mapped_clearance(view.pose), CLEAR
        )
        if not (is_mapped_clear and retreat.is_clear(pose, target, real)):
            return result
        why = (
            result.reason.removeprefix(f"{result.cause}: ") if is_blind else "its margins block it"
        )
        failure = Failure(Cause.RETREAT, f"the robot goes back the way it came, since {why}")
        return result.uncertified(failure)._replace(command=command)

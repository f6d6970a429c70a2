"""One tick's decision: a checked command, or a stop and its cause. Time is an argument."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from pwa_safety_filter.core import Status, StepResult
from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.history import LONGEST_AGE
from pwa_safety_filter.robot.planar import ZERO, compose
from pwa_safety_filter.supervision.halt import Halt
from pwa_safety_filter.supervision.odometry import OdometryWatch
from pwa_safety_filter.supervision.world import World

Locate = Callable[[str, str, float], Vector]
"""(target frame, source frame, now) to the source's pose in the target; may raise Halt."""

_BLOCKED_BELOW, _FREE_ABOVE = 0.15, 0.4  # the share of the nominal motion that gets through


class Decision(NamedTuple):
    """`command` is None where the node is silent. `result` is None if the filter did not run."""

    command: Vector | None
    word: str
    cause: str = ""
    result: StepResult | None = None
    nominal: Vector = ZERO
    step_seconds: float = 0.0


class Supervisor:
    """Feed it odometry and commands as they come, and call `tick` once a period."""

    def __init__(self, world: World, locate: Locate):
        self.world, self._locate = world, locate
        self.odometry = OdometryWatch(self.settings)
        self.stopped = False
        self.pose: Vector | None = None
        """The last tick's pose in `frame`, if it had one."""
        self._first_frame: str | None = None
        self.reset()

    @property
    def settings(self) -> Settings:
        """The settings in force."""
        return self.world.filter.settings

    @property
    def frame(self) -> str | None:
        """The obstacles' frame; None until a message has settled it."""
        live = self.world.live
        named: str | None = self.settings["map.frame"]
        if named:
            return named.lstrip("/")
        return live.frame if live and not len(self.world.static) else self._first_frame

    def swap(self, world: World) -> None:
        """Go on with another map or other settings."""
        world.filter.take_over(self.world.filter)
        self.world = world
        self.odometry.configure(self.settings)

    def reset(self) -> None:
        """Forget all inputs, as after a jump of the clock."""
        self.odometry.reset()
        self.world.filter.reset()
        self._nominal: Vector | None = None
        self._nominal_time, self._invalid = -math.inf, ""
        self._sent: Vector = ZERO
        self._last_tick = self._zero_since = self._held_since = math.inf

    def receive_command(self, now: float, nominal: Vector) -> None:
        """Take the planner's command. An invalid one cancels the one before."""
        self._nominal, self._nominal_time, self._invalid = None, now, ""
        try:
            self._nominal = checked_vector(nominal, 3, "the nominal command")
        except InputError as error:
            self._invalid = str(error)

    def tick(self, now: float) -> Decision:
        """Decide what to send. Never raises."""
        try:
            self._catch_up(now)
            decision = self._filtered(now)
        except Halt as halt:
            return self.halt(now, halt.word, halt.cause)
        except Exception as error:
            return self.halt(now, "fault", f"{type(error).__name__}: {error}")
        return self._outgoing(now, decision)

    def halt(self, now: float, word: str, cause: str) -> Decision:
        """Spend this period on a stop."""
        self.world.filter.hold()
        self._held_since = math.inf
        return self._outgoing(now, Decision(ZERO, word, cause))

    def stop_command(self) -> Vector:
        """Return a stop in the form that gets through to the driver."""
        return 0.0, 0.0, self.settings["stop_yaw_rate"]

    def _catch_up(self, now: float) -> None:
        """Account for ticks that were missed, during which the base held the last command."""
        filter_ = self.world.filter
        if now < self._last_tick < math.inf:
            self.reset()
            if self.world.live:  # its age is unknown now
                self.world = self.world._replace(live=self.world.live._replace(received=-math.inf))
        elif self._last_tick < now:
            for _ in range(round(min(now - self._last_tick, LONGEST_AGE) / filter_.period) - 1):
                filter_.hold()
                filter_.amend(self._sent)

    def _filtered(self, now: float) -> Decision:
        self.pose = None
        try:
            seen = self.odometry.measurement(now)
            if self._first_frame is None:
                self._first_frame = seen.frame
            self._check_map(now)
            self.pose = pose = self._in_map(seen.pose, seen.frame, now)
        except Halt:
            if not self.stopped:
                raise
        if self.stopped:
            raise Halt("stopped", "held by the stop service")
        nominal = self._fresh_nominal(now)
        started = time.perf_counter()
        result = self.world.filter.step(
            pose, nominal, seen.velocity, age=seen.age, window=seen.window
        )
        elapsed = time.perf_counter() - started
        word, cause = result.status.value, ""
        blocked = self._blocked(now, nominal, result.command)
        if result.status is Status.RECOVERING:
            cause = f"{result.reason}; the guarantee does not hold"
        elif blocked:
            word, cause = "blocked", "an obstacle is in the way of the command"
        return Decision(result.command, word, cause, result, nominal, elapsed)

    def _check_map(self, now: float) -> None:
        live, topic = self.world.live, self.settings["map.topic"]
        if topic and live is None:
            raise Halt("waiting", f"no usable map on {topic} yet")
        if live and live.frame != self.frame:
            raise Halt("no_transform", f"the last map is in {live.frame}, not in {self.frame}")
        timeout = self.settings["map.timeout"]
        # A map dated ahead of now arrived before the clock jumped back, so its age is unknown.
        if live and timeout and not 0 <= now - live.received <= timeout:
            raise Halt("stale_map", f"no usable map on {topic} within map.timeout")

    def _in_map(self, pose: Vector, frame: str, now: float) -> Vector:
        target = self.frame
        if target is None or frame == target:
            return pose
        return compose(self._locate(target, frame, now), pose)

    def _fresh_nominal(self, now: float) -> Vector:
        if self._nominal_time == -math.inf:
            raise Halt("waiting", "no command yet")
        if now - self._nominal_time > self.settings["cmd_vel_timeout"]:
            raise Halt("stale_command", "no command within cmd_vel_timeout")
        if self._nominal is None:
            raise Halt("invalid_input", self._invalid)
        return self._nominal

    def _blocked(self, now: float, nominal: Vector, command: Vector) -> bool:
        limits = self.settings["robot.min_velocity"], self.settings["robot.max_velocity"]
        asked = [min(max(v, low), high) for v, low, high in zip(nominal, *limits, strict=True)]
        axes = (0, 1) if asked[0] or asked[1] else (2,)
        square = sum(asked[i] ** 2 for i in axes)
        share = sum(asked[i] * command[i] for i in axes) / square if square else 1.0
        if share > _FREE_ABOVE:
            self._held_since = math.inf
        elif share < _BLOCKED_BELOW:
            self._held_since = min(self._held_since, now)
        return bool(now - self._held_since >= self.settings["blocked_time"])

    def _outgoing(self, now: float, decision: Decision) -> Decision:
        self._last_tick, self._sent = now, decision.command or ZERO
        if any(self._sent):
            self._zero_since = math.inf
            return decision
        self._zero_since = min(self._zero_since, now)
        timeout = self.settings["stop_pub_timeout"]
        silent = timeout is not None and now - self._zero_since > timeout and not self.stopped
        return decision._replace(command=None if silent else self.stop_command())

"""One tick's decision: a checked command, or a stop and its cause. Time is an argument."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any, NamedTuple

from pwa_safety_filter.core import Status, StepResult
from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.history import LONGEST_AGE
from pwa_safety_filter.robot.localisation import POOR_LOCALISATION
from pwa_safety_filter.robot.model_check import MISMATCH
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.spatial import IDENTITY, STEEPEST, Placement
from pwa_safety_filter.supervision.anchor import Anchor
from pwa_safety_filter.supervision.bypass import Bypass, slowed, within_limits
from pwa_safety_filter.supervision.frames import Locate, components, seconds
from pwa_safety_filter.supervision.halt import Halt
from pwa_safety_filter.supervision.localisation import LocalisationWatch
from pwa_safety_filter.supervision.mounting import IF_TILTED, Mounting, body_twist, levelling
from pwa_safety_filter.supervision.odometry import Measurement, OdometryWatch
from pwa_safety_filter.supervision.sensing import Frames, Sensing
from pwa_safety_filter.supervision.tally import Tally
from pwa_safety_filter.supervision.world import World

_LOG = logging.getLogger(__name__)
_TO_CLEAR = "check the odometry and the base, then call the service ~/reset"
_BLOCKED_BELOW, _FREE_ABOVE = 0.15, 0.4  # the share of the nominal motion that gets through


class Decision(NamedTuple):
    """`command` is None where the node is silent. `result` is None if the filter did not run."""

    command: Vector | None
    word: str
    cause: str = ""
    result: StepResult | None = None
    nominal: Vector = ZERO
    step_seconds: float = 0.0
    assumption: str = ""
    """What the step rests on that nothing has confirmed."""

    @property
    def guaranteed(self) -> bool:
        """Whether the guarantee is claimed for this tick."""
        certified = self.result is not None and self.result.status is not Status.RECOVERING
        return certified and not self.assumption


class Supervisor:
    """Feed it odometry and commands as they come, and call `tick` once a period.

    `tell` is given what the user should know, once: an assumption, or the end of a bypass.
    Clouds are read on the `worker`, if there is one.
    """

    def __init__(
        self,
        world: World,
        locate: Locate,
        tell: Callable[[str], None] = _LOG.warning,
        worker: Executor | None = None,
    ):
        self.world, self._locate, self._tell = world, locate, tell
        self.odometry = OdometryWatch(world.filter)
        self.localisation = LocalisationWatch()
        self.stopped = False
        self.tally = Tally()
        self._mismatch = ""  # it outlasts every stop and reset, or the robot would walk on blind
        self.pose: Vector | None = None
        """The last tick's pose in `frame`, if it had one."""
        self.odometry_pose: Vector = ZERO
        """The same pose in the frame of the readings."""
        self.body_frame = "base_link"
        self._anchor, self._mounting = Anchor(locate, tell), Mounting(locate, tell)
        self._bypass = Bypass()
        self._tilted_in: str | None = None
        self._level = IDENTITY
        self._sensing = Sensing(
            self.odometry, locate, lambda: Frames(self.body_frame, self._level), worker
        )
        self.reset()

    @property
    def settings(self) -> Settings:
        """The settings in force."""
        return self.world.filter.settings

    @property
    def frame(self) -> str | None:
        """The obstacles' frame; None until a message has settled it."""
        return self._anchor.frame(self.world)

    def swap(self, world: World) -> None:
        """Go on with another map or other settings."""
        world.filter.take_over(self.world.filter)
        if world.filter.settings is not self.settings:
            self.tally = Tally()
        self.world = world
        self.odometry.configure(world.filter)

    def reset(self) -> None:
        """Forget all inputs, as after a jump of the clock."""
        self.world.filter.reset()
        self.odometry.reset()
        self._bypass.end()
        self._nominal: Vector | None = None
        self._nominal_time, self._invalid = -math.inf, ""
        self._sent: Vector = ZERO
        self._last_tick = self._zero_since = self._held_since = math.inf

    def receive_odometry(self, now: float, message: Any) -> None:
        """Take anything with an Odometry's fields. An unusable one stops the robot."""
        settings, child = self.settings, message.child_frame_id.lstrip("/")
        frame = message.header.frame_id.lstrip("/")
        if settings["base_frame"] or (child and not settings["odom_child_pose"]):
            self.body_frame = settings["base_frame"] or child
        pose, twist, name = message.pose.pose, message.twist.twist, "the odometry's pose"
        try:
            body = Placement.from_fields(pose.position, pose.orientation, name)
            axes = mount = self._mounting.find(settings, child, now)
            if mount != IDENTITY or self._level != IDENTITY:
                body = self._level @ body @ mount.inverse()
            self._tilted_in = frame if body.tilt > STEEPEST else None
            lever = mount[:3]
            if settings["odom_twist"] == "world":
                axes, lever = self._level, body.rotate(lever)
            velocity = body_twist(components(twist.linear), components(twist.angular), axes, lever)
            stamp = seconds(message.header.stamp)
            self.odometry.receive(now, stamp, frame, body.planar(name, IF_TILTED), velocity, body)
        except InputError as error:
            self.odometry.reject(str(error))
        except Halt as halt:
            self.odometry.reject(halt.cause, halt.word)
        if senses := self.world.filter.senses:
            self._sensing.poll(senses, now)

    def receive_reading(self, now: float, name: str, message: Any) -> None:
        """Take anything with the fields of that sensor's message. Never raises for a bad one."""
        if senses := self.world.filter.senses:
            self._sensing.receive(senses, now, name, message)

    def request_stop(self, wanted: bool) -> None:
        """Hold the robot, which ends a bypass, or release it."""
        self.stopped = wanted
        if wanted:
            self._bypass.end()

    def clear_mismatch(self) -> str:
        """Let the robot walk again after a `model_mismatch`. Return a sentence about it."""
        if not self._mismatch:
            return "there was no model_mismatch to clear"
        self._mismatch = ""
        self.world.filter.clear_mismatch()
        return "cleared; the odometry is checked afresh"

    def request_bypass(self, now: float, wanted: bool) -> tuple[bool, str]:
        """Begin or end a bypass. Return whether that was done, and a sentence about it."""
        speed = self.settings["bypass.max_speed"]
        if not wanted:
            self._bypass.end()
            return True, "filtering"
        if self.stopped:
            return False, "the robot is held by the stop service; release it first"
        if not speed:
            return False, "bypass.max_speed is 0, which forbids a bypass; raise it"
        self._bypass.start(now, self.settings["bypass.timeout"])
        return True, f"bypassed for {self._bypass.left(now):.1f} s, at up to {speed:g} m/s"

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
        if self._bypass.has_run_out(now):
            self._tell("The bypass has reached bypass.timeout, and commands are filtered again")
        try:
            seen, pose = self._measure(now)
            self._check_map(now)
            self.pose, self.odometry_pose = pose, seen.pose
            if senses := self.world.filter.senses:
                self._sensing.check(senses, now)
        except Halt:
            if not (self.stopped or self._mismatch):
                raise
        if self.stopped:
            raise Halt("stopped", "held by the stop service")
        if self._mismatch:
            raise Halt(MISMATCH, self._mismatch)
        nominal = self._fresh_nominal(now)
        if self._bypass.left(now):
            return self._bypassed(nominal)
        covariance = self.localisation.covariance(self.settings, self.frame, pose)
        started = time.perf_counter()
        result = self.world.filter.step(
            pose, nominal, seen.velocity, age=seen.age, odometry=seen.pose, covariance=covariance
        )
        elapsed = time.perf_counter() - started
        self.tally.add(result)
        if result.reason.startswith(MISMATCH):
            self._mismatch = f"{result.reason.partition(': ')[2]}; {_TO_CLEAR}"
            return Decision(ZERO, MISMATCH, self._mismatch, result, nominal, elapsed)
        if result.reason.startswith(POOR_LOCALISATION):
            cause = result.reason.partition(": ")[2]
            return Decision(ZERO, POOR_LOCALISATION, cause, result, nominal, elapsed)
        word, cause = result.status.value, ""
        blocked = self._blocked(now, nominal, result.command)
        if result.status is Status.RECOVERING:
            cause = f"{result.reason}; the guarantee does not hold"
        elif blocked:
            word, cause = "blocked", result.reason or self._blocker()
        assumption = self._anchor.assumption(self.world)
        return Decision(result.command, word, cause, result, nominal, elapsed, assumption)

    def _blocker(self) -> str:
        filter_ = self.world.filter
        if filter_.is_giving_way:
            return "someone is in the way of the command"
        if filter_.is_slowed_by_unseen and not filter_.explain().facets:
            return "no sensor has seen the way; turn toward it, or raise perception.unseen_speed"
        return "an obstacle is in the way of the command"

    def _bypassed(self, nominal: Vector) -> Decision:
        command = slowed(nominal, self.settings)
        self.world.filter.hold()
        self.world.filter.amend(command)
        self._held_since = math.inf
        cause = "obstacles are ignored on request; the guarantee does not hold"
        return Decision(command, "bypassed", cause, nominal=nominal)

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

    def _measure(self, now: float) -> tuple[Measurement, Vector]:
        """Return the odometry, and the body's pose in the obstacles' frame."""
        try:
            seen = self.odometry.measurement(now)
        except Halt:
            # In a frame that is upside down the body is too, until that frame is levelled.
            if self._tilted_in is not None:
                with suppress(Halt):
                    self._follow_tilt(self._in_map(self._tilted_in, now))
            raise
        frame_in_map = self._in_map(seen.frame, now)
        if self._follow_tilt(frame_in_map):
            raise Halt("waiting", f"no odometry yet since '{seen.frame}' was found to be tilted")
        shift = frame_in_map @ self._level.inverse()
        if shift == IDENTITY:
            return seen, seen.pose
        try:
            return seen, (shift @ seen.body).planar(f"the body's pose in '{self.frame}'")
        except InputError as error:
            raise Halt("no_transform", f"{error}; check the transform to that frame") from None

    def _in_map(self, frame: str, now: float) -> Placement:
        self._anchor.settle(self.world, frame, now)
        target = self.frame
        if target is None or frame == target:
            return IDENTITY
        return Placement.of(self._locate(target, frame, now))

    def _follow_tilt(self, frame_in_map: Placement) -> bool:
        """Level the odometry's frame anew if it needs that, and tell whether it did."""
        old, self._level = self._level, levelling(frame_in_map, self._level)
        if self._level is not old:
            self.odometry.reset()
        return self._level is not old

    def _fresh_nominal(self, now: float) -> Vector:
        if self._nominal_time == -math.inf:
            raise Halt("waiting", "no command yet")
        if now - self._nominal_time > self.settings["cmd_vel_timeout"]:
            raise Halt("stale_command", "no command within cmd_vel_timeout")
        if self._nominal is None:
            raise Halt("invalid_input", self._invalid)
        return self._nominal

    def _blocked(self, now: float, nominal: Vector, command: Vector) -> bool:
        asked = within_limits(nominal, self.settings)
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

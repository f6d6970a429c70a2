"""One tick's decision: a checked command, or a stop and its cause. Time is an argument."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from pwa_safety_filter.core import Status
from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.perception.senses import Perception
from pwa_safety_filter.perception.stance import Stance
from pwa_safety_filter.robot.history import LONGEST_AGE
from pwa_safety_filter.robot.localisation import POOR_LOCALISATION
from pwa_safety_filter.robot.model_check import MISMATCH
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.spatial import IDENTITY, STEEPEST, Placement
from pwa_safety_filter.supervision.anchor import Anchor
from pwa_safety_filter.supervision.bypass import Bypass, slowed, within_limits
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.frames import Locate, Recall, components, seconds
from pwa_safety_filter.supervision.gate import Gate
from pwa_safety_filter.supervision.halt import Halt, NoSuchFrame
from pwa_safety_filter.supervision.localisation import LocalisationWatch
from pwa_safety_filter.supervision.mounting import IF_TILTED, Mounting, body_twist, levelling
from pwa_safety_filter.supervision.odometry import Measurement, OdometryWatch
from pwa_safety_filter.supervision.sensing import Frames, Sensing
from pwa_safety_filter.supervision.tally import Tally
from pwa_safety_filter.supervision.world import World
from pwa_safety_filter.supervision.zoning import Zoning

_LOG = logging.getLogger(__name__)
_TO_CLEAR = "check the odometry and the base, then call the service ~/reset"
_BLOCKED_BELOW, _FREE_ABOVE = 0.15, 0.4  # the share of the nominal motion that gets through


class Supervisor(Gate):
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
        recall: Recall | None = None,
    ):
        super().__init__()
        self._recall = recall or (lambda target, source, now, *_: locate(target, source, now))
        self.world, self._locate, self._tell = world, locate, tell
        self.odometry = OdometryWatch(world.filter)
        self.localisation = LocalisationWatch()
        self.tally = Tally()
        self._mismatch = ""  # it outlasts every stop and reset, or the robot would walk on blind
        self.pose: Vector | None = None
        """The last tick's pose in `frame`, if it had one."""
        self.odometry_pose: Vector = ZERO
        """The same pose in the frame of the readings."""
        self._anchor, self._mounting = Anchor(locate, tell), Mounting(locate, tell)
        self._bypass = Bypass()
        self._tilted_in: str | None = None
        self._level = IDENTITY
        self._sensing = Sensing(self._frames, locate, worker)
        self.zoning = Zoning(self.settings, self._body_in, tell)
        self.reset()

    @property
    def settings(self) -> Settings:
        """The settings in force."""
        return self.world.filter.settings

    @property
    def senses(self) -> Perception | None:
        return self.world.filter.senses

    @property
    def frame(self) -> str | None:
        """The obstacles' frame; None until a message has settled it."""
        return self._anchor.frame(self.world)

    def swap(self, world: World) -> None:
        """Go on with another map or other settings."""
        if world.filter.settings is not self.settings:
            self.zoning, self.tally = self.zoning.reconfigured(world.filter.settings), Tally()
        world.filter.take_over(self.world.filter)
        self.world = world
        self.odometry.configure(world.filter)

    def reset(self) -> None:
        """Forget all inputs, as after a jump of the clock."""
        self.world.filter.reset()
        self.odometry.reset()
        self._bypass.end()
        self._held_since = math.inf
        super().reset()

    def summary(self) -> str:
        return self.zoning.summary() + self.world.summary()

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

    def request_stop(self, wanted: bool) -> None:
        """Hold the robot, which ends a bypass, or release it."""
        super().request_stop(wanted)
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

    def halt(self, now: float, word: str, cause: str) -> Decision:
        """Spend this period on a stop."""
        self.world.filter.hold()
        self._held_since = math.inf
        return super().halt(now, word, cause)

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

    def _decide(self, now: float) -> Decision:
        self._catch_up(now)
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
            if self.active and not (self.stopped or self._mismatch):
                raise
        self._check_released()
        if self._mismatch:
            raise Halt(MISMATCH, self._mismatch)
        nominal = self._fresh_nominal(now)
        if self._bypass.left(now):
            return self._bypassed(nominal)
        curb = self.zoning.curb(now, nominal, self.senses, Stance.of(seen.body))
        nominal = curb.applied(nominal)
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
        assumption = self._anchor.assumption(self.world) or self._unheeded()
        decision = Decision(result.command, word, cause, result, nominal, elapsed, assumption)
        return decision.after(curb)

    def _unheeded(self) -> str:
        sources = self.senses.sources.values() if self.senses else ()
        names = ", ".join(source.name for source in sources if not source.options["enabled"])
        return names and f"The sensor {names} is not enabled, so no guarantee is claimed"

    def _frames(self) -> Frames:
        trail = self.odometry.trail
        lead = trail.lead(self.settings["odom_stamps"])
        return Frames(
            self.body_frame,
            self._level,
            self.odometry.frame,
            trail.at,
            lead,
            self.settings["map.frame"],
        )

    def _body_in(self, frame: str, now: float, moment: float) -> Placement:
        """Ask tf2 first: Nav2 goes by it, and the odometry's topic may be another estimate."""
        if frame in ("", self.body_frame):
            return IDENTITY
        timeout, seen = self.settings["transform_timeout"], self.odometry.measurement(now)
        try:
            return Placement.of(self._recall(frame, self.body_frame, now, moment, timeout))
        except Halt as halt:
            if frame == seen.frame and not isinstance(halt, NoSuchFrame):
                raise
        trail = self.odometry.trail
        body = self._level.inverse() @ (trail.nearest(moment) if trail.marks else seen.body)
        if frame == seen.frame:
            return body
        return Placement.of(self._locate(frame, seen.frame, now)) @ body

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

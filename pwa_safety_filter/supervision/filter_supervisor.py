"""One tick's decision: a checked command, or a stop and its cause. Time is an argument."""

from __future__ import annotations

import logging
import math
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from pwa_safety_filter.core import Status
from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.core.result import Cause, StepResult
from pwa_safety_filter.estimation.command_history import LONGEST_AGE
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D
from pwa_safety_filter.model.velocity_limits import within_limits
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.perception.local_map.view import Blocker
from pwa_safety_filter.perception.sensor_set import SensorSet
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.base import Supervisor
from pwa_safety_filter.supervision.blocked_detector import BlockedDetector, blocker_in_words
from pwa_safety_filter.supervision.bypass import Bypass, slowed
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.docking import BYPASSED
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.frames.body_pose import BodyPoseLookup
from pwa_safety_filter.supervision.frames.conversions import Locate, Recall
from pwa_safety_filter.supervision.localisation_watchdog import LocalisationWatchdog
from pwa_safety_filter.supervision.robot_locator import Location, RobotLocator
from pwa_safety_filter.supervision.sensor_sync import SensorSync
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.supervision.zone_manager import ZoneManager

_LOG = logging.getLogger(__name__)
_TO_CLEAR = "check the odometry and the base, then call the service ~/reset"
_FAULTS: dict[Cause | None, StatusWord] = {
    Cause.MODEL_MISMATCH: StatusWord.MODEL_MISMATCH,
    Cause.FALLEN: StatusWord.FALLEN,
    Cause.POOR_LOCALISATION: StatusWord.POOR_LOCALISATION,
    Cause.STALE_SENSOR: StatusWord.STALE_SENSOR,
}
"""The causes for which the filter gives a stop."""


class FilterSupervisor(Supervisor):
    """Feed it odometry and commands as they come, and call `tick` once a period.

    `notify` is given what the user should know, once: an assumption, or the end of a bypass.
    Clouds are read on the `worker`, if there is one.
    """

    def __init__(
        self,
        snapshot: FilterSnapshot,
        locate: Locate,
        notify: Callable[[str], None] = _LOG.warning,
        worker: Executor | None = None,
        recall: Recall | None = None,
    ):
        recall = recall or (lambda target, source, now, *_: locate(target, source, now))
        super().__init__(BodyPoseLookup(snapshot.filter.config, locate, recall))
        self.snapshot, self._notify = snapshot, notify
        self._locator = RobotLocator(snapshot.filter, self.poses, notify)
        self.odometry = self._locator.watchdog
        self.localisation = LocalisationWatchdog()
        self.zone_manager = ZoneManager(self.config, self.poses, notify)
        self._steps: Counter[Status] = Counter()
        self.pose: Vector | None = None
        """The last tick's pose in `frame`, if it had one."""
        self.odometry_pose: Vector = ZERO
        """The same pose in the frame of the readings."""
        self._sensor_sync = SensorSync(self.poses, self._body_at_reading, worker)
        self._bypass, self._blocked = Bypass(), BlockedDetector()
        self._mismatch = ""  # it outlasts every stop and reset, or the robot would walk on blind
        self.reset()

    @property
    def config(self) -> FilterConfig:
        """The configuration in force."""
        return self.snapshot.filter.config

    @property
    def sensors(self) -> SensorSet | None:
        return self.snapshot.filter.sensors

    @property
    def frame(self) -> str | None:
        """The obstacles' frame; None until a message has settled it."""
        return self._locator.map_frame.frame(self.snapshot)

    @property
    def recovering_share(self) -> float:
        """The share of the steps since the parameters last changed that were recovering."""
        return self._steps[Status.RECOVERING] / max(self._steps.total(), 1)

    def swap(self, snapshot: FilterSnapshot) -> None:
        """Go on with another map or configuration, or raise and change nothing."""
        config = snapshot.filter.config
        if config is not self.config:
            self.zone_manager.configure(config)
            self._steps.clear()
        snapshot.filter.take_over(self.snapshot.filter)
        self.snapshot, self.poses.config = snapshot, config
        self.odometry.configure(snapshot.filter)

    def reset(self) -> None:
        """Forget all inputs, as after a jump of the clock."""
        self.snapshot.filter.reset()
        self.odometry.reset()
        self._bypass.end()
        self._blocked.reset()
        super().reset()

    def summary(self) -> str:
        return self.zone_manager.summary() + self.snapshot.summary()

    def _take_odometry(self, arrival: float, message: Any) -> None:
        self._locator.receive(arrival, message)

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
        self.snapshot.filter.clear_mismatch()
        return "cleared; the odometry is checked afresh"

    def clear_memory(self) -> str:
        """Empty the local map. Return a sentence about it."""
        self.snapshot.filter.clear_memory()
        return "cleared; the sensors fill the map afresh" if self.sensors else "there is no sensor"

    def request_bypass(self, now: float, wanted: bool) -> tuple[bool, str]:
        """Begin or end a bypass. Return whether that was done, and a sentence about it."""
        speed = self.config.bypass.max_speed
        if not wanted:
            self._bypass.end()
            return True, "filtering"
        if self.stopped:
            return False, "the robot is held by the stop service; release it first"
        if not speed:
            return False, "bypass.max_speed is 0, which forbids a bypass; raise it"
        self._bypass.start(now, self.config.bypass.timeout)
        return True, f"bypassed for {self._bypass.left(now):.1f} s, at up to {speed:g} m/s"

    def halt(self, now: float, stop: StopRequired) -> Decision:
        """Spend this period on a stop."""
        self.snapshot.filter.hold()
        self._blocked.reset()
        return super().halt(now, stop)

    def _decide(self, now: float) -> Decision:
        self._catch_up(now)
        location = self._check_inputs(now)
        nominal = self._fresh_nominal(now)
        if self._bypass.left(now) or self._is_docking(now):
            return self._bypassed(nominal)
        body_pose = BodyPose.of(location.odometry.body)
        scale = self.zone_manager.scale(now, nominal, self.sensors, body_pose)
        decision = self._filtered(now, location, scale.applied(nominal))
        return decision if decision.status in _FAULTS.values() else decision.after(scale)

    def _catch_up(self, now: float) -> None:
        """Account for the time since the last tick: a jump of the clock, or missed ticks."""
        filter_, live = self.snapshot.filter, self.snapshot.live
        if now < self._last_tick < math.inf:
            self.reset()
            if live:  # its age is unknown now
                self.snapshot = self.snapshot._replace(live=live._replace(received=-math.inf))
        elif self._last_tick < now:
            for _ in range(round(min(now - self._last_tick, LONGEST_AGE) / filter_.period) - 1):
                filter_.hold()
                filter_.amend(self._sent)  # the base held the last command
        if self._bypass.has_run_out(now):
            self._notify("The bypass has reached bypass.timeout, and commands are filtered again")

    def _check_inputs(self, now: float) -> Location:
        """Run the watchdogs. A hold is named before any input that is missing."""
        self.pose = None
        try:
            location = self._locator.locate(self.snapshot, now)
            self._check_map(now)
            self.pose, self.odometry_pose = location.pose, location.odometry.pose
            if self.sensors:
                self._check_sensors(self.sensors, now)
        except StopRequired:
            self._check_released()
            raise
        self._check_released()
        return location

    def _check_sensors(self, sensors: SensorSet, now: float) -> None:
        """A sensor that has gone blind is left to the filter, which may let the robot back out."""
        try:
            self._sensor_sync.check(sensors, now)
        except StopRequired as stop:
            may_retreat = self.config.perception.retreat_speed and not self.config.zones
            is_asked = self.is_asked(now) and self._nominal and not self._bypass.left(now)
            is_asked = is_asked and not self._is_docking(now)
            if not (may_retreat and is_asked and stop.status is StatusWord.STALE_SENSOR):
                raise

    def _check_released(self) -> None:
        super()._check_released()
        if self._mismatch:
            raise StopRequired(StatusWord.MODEL_MISMATCH, self._mismatch)

    def _check_map(self, now: float) -> None:
        live, topic, timeout = self.snapshot.live, self.config.map.topic, self.config.map.timeout
        if topic and live is None:
            raise StopRequired(StatusWord.WAITING, f"no usable map on {topic} yet")
        if live and live.frame != self.frame:
            reason = f"the last map is in {live.frame}, not in {self.frame}"
            raise StopRequired(StatusWord.NO_TRANSFORM, reason)
        # A map dated ahead of now arrived before the clock jumped back, so its age is unknown.
        if live and timeout and not 0 <= now - live.received <= timeout:
            raise StopRequired(StatusWord.STALE_MAP, f"no usable map on {topic} within map.timeout")

    def _bypassed(self, nominal: Vector) -> Decision:
        filter_ = self.snapshot.filter
        command = slowed(nominal, self.config, filter_.body)
        filter_.hold()
        filter_.amend(command)
        self._blocked.reset()
        return Decision(command, StatusWord.BYPASSED, BYPASSED, nominal=nominal)

    def _filtered(self, now: float, location: Location, nominal: Vector) -> Decision:
        """Step the filter, and put its result into words."""
        odometry, pose = location
        covariance = self.localisation.covariance(self.config, self.frame, pose)
        started = time.perf_counter()
        result = self.snapshot.filter.step(
            pose,
            nominal,
            odometry.velocity,
            age=odometry.age,
            odometry=odometry.pose,
            covariance=covariance,
            tilt=BodyPose.of(odometry.body)[3:],
        )
        elapsed = time.perf_counter() - started
        self._steps[result.status] += 1
        status, reason = self._describe(now, nominal, result)
        if status is StatusWord.MODEL_MISMATCH:
            reason = self._mismatch = f"{reason}; {_TO_CLEAR}"
        assumption = self._locator.map_frame.assumption(self.snapshot) or result.assumption
        assumption = self._lateness(now) or assumption
        sensor = self._faulty_sensor() if status is StatusWord.STALE_SENSOR else None
        return Decision(
            result.command, status, reason, result, nominal, elapsed, assumption, sensor=sensor
        )

    def _lateness(self, now: float) -> str:
        """Say so if the base has held its last command for longer than the margin allowed for."""
        late, allowed = now - self._last_tick - self.config.period, self.config.risk.late_tick
        if not (any(self._sent) and allowed + 1e-6 < late < math.inf):
            return ""
        return (
            f"This tick came {late:.2f} s late, and risk.late_tick is {allowed:g} s; lighten the "
            "computer's load, or lower control_rate"
        )

    def _describe(self, now: float, nominal: Vector, result: StepResult) -> tuple[StatusWord, str]:
        if result.cause in _FAULTS:
            return _FAULTS[result.cause], result.reason.removeprefix(f"{result.cause}: ")
        asked = within_limits(nominal, self.config.robot)
        held = self._blocked.seconds_held(now, asked, result.command)
        if result.status is Status.RECOVERING:
            ending = "" if result.is_covered else "; the guarantee does not hold"
            return StatusWord.RECOVERING, result.reason + ending
        if held >= self.config.node.blocked_time:
            return StatusWord.BLOCKED, result.reason or self._blocker()
        return StatusWord(result.status.value), ""

    def _faulty_sensor(self) -> str | None:
        assert self.sensors
        now = self.sensors.now
        return next((name for name, it in self.sensors.sources.items() if it.fault(now)), None)

    def _blocker(self) -> str:
        filter_ = self.snapshot.filter
        if filter_.is_giving_way:
            return "someone is in the way of the command"
        labels = [facet.label for facet in filter_.explain().facets]
        if (
            filter_.is_slowed_by_unseen
            and not labels
            and self.sensors
            and self.sensors.look_ahead()
        ):
            return "the way is blocked or unseen, and the sensor's view is too narrow to go nearer"
        return blocker_in_words(labels or [Blocker.UNSEEN] * filter_.is_slowed_by_unseen)

    def _body_at_reading(self, now: float, moment: float, by_stamp: bool) -> Transform3D | None:
        """Readings are placed by the same odometry that the filter steers by."""
        return self.poses.buffer.at(moment, by_stamp)

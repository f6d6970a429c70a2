"""Supervision with no filter, as Nav2's collision monitor has it. It claims no guarantee."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se3 import IDENTITY, BodyPose, Transform3D
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.perception.sensor_set import SensorSet
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.base import Supervisor
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.docking import BYPASSED, crawl_share
from pwa_safety_filter.supervision.frames.body_pose import BodyPoseLookup, PoseSource
from pwa_safety_filter.supervision.frames.conversions import Locate, Recall, seconds
from pwa_safety_filter.supervision.frames.pose_buffer import PoseBuffer, StampedPose
from pwa_safety_filter.supervision.sensor_sync import SensorSync
from pwa_safety_filter.supervision.stop import NoSuchFrame, StopRequired
from pwa_safety_filter.supervision.zone_manager import ZoneManager

_LOG = logging.getLogger(__name__)


class ZoneSupervisor(Supervisor):
    """Call `tick` for each command, and now and then while none comes.

    The body's motion comes from tf2, as in Nav2, or else from the odometry's messages.
    """

    def __init__(
        self,
        config: Config,
        locate: Locate,
        recall: Recall,
        notify: Callable[[str], None] = _LOG.warning,
    ):
        super().__init__(BodyPoseLookup(config, locate, recall))
        self.poses.body_frame = config.monitor.base_frame_id.lstrip("/")
        self.poses.odometry_frame = config.monitor.odom_frame_id.lstrip("/")
        self._notify, self._sensor_set = notify, _sensor_set(config)
        self.zone_manager = ZoneManager(config, self.poses, notify)
        self._sensor_sync = SensorSync(self.poses, self._body_at_reading)
        self._placed_by: PoseSource | None = None  # None if nothing tells of the body's motion
        self._has_warned = False
        self.reset()

    @property
    def config(self) -> Config:
        return self.poses.config

    @property
    def sensors(self) -> SensorSet:
        return self._sensor_set

    def configure(self, config: Config) -> None:
        """Go on under other settings, or raise ConfigurationError and change nothing."""
        sensors = _sensor_set(config)
        self.zone_manager.configure(config)
        self.poses.config, self._sensor_set = config, sensors.with_state(self._sensor_set.state)

    def reset(self) -> None:
        super().reset()
        self.poses.buffer = PoseBuffer()
        self._sensor_set.reset()

    def _take_odometry(self, arrival: float, message: Any) -> None:
        frames = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
        odometry_frame = self.poses.odometry_frame
        if frames in ((odometry_frame, self.body_frame), (odometry_frame, "")):
            pose, stamp = message.pose.pose, seconds(message.header.stamp)
            with suppress(InputError):  # the last good one soon gets too old
                body = Transform3D.from_fields(pose.position, pose.orientation, "the odometry")
                by_header = self.config.node.odom_stamps == "header"
                self.poses.buffer.add(StampedPose(stamp if by_header else arrival, stamp, body))

    def receive_reading(self, now: float, name: str, message: Any) -> None:
        with suppress(StopRequired):
            self._body_in_odometry(now, now)
        super().receive_reading(now, name, message)
        self.zone_manager.prepare(self._sensor_set.sources[name])

    def summary(self) -> str:
        return f"{self.zone_manager.summary()}No filter runs, so there is no bound on the risk."

    def _decide(self, now: float) -> Decision:
        if now < self._last_tick < math.inf:
            self.reset()
        self._check_released()
        self._sensor_sync.check(self._sensor_set, now)
        nominal = self._fresh_nominal(now)
        if self._is_docking(now):
            share = crawl_share(nominal, 0.0, self.config.bypass.max_speed)
            command = tuple(share * value for value in nominal)
            return Decision(command, StatusWord.BYPASSED, BYPASSED, nominal=nominal)
        body_pose = BodyPose.of(self._body_in_odometry(now, now))
        scale = self.zone_manager.scale(now, nominal, self._sensor_set, body_pose)
        decision = Decision(scale.applied(nominal), StatusWord.PASSED, nominal=nominal).after(scale)
        if decision.status is StatusWord.PASSED and not self.config.zoning.zones_enabled:
            return decision._replace(
                status=StatusWord.BYPASSED, reason="the zones are switched off"
            )
        return decision

    def _body_at_reading(self, now: float, moment: float, by_stamp: bool) -> Transform3D:
        return self._body_in_odometry(now, moment + by_stamp * (self.poses.clock_lead or 0.0))

    def _body_in_odometry(self, now: float, moment: float) -> Transform3D:
        """Return the body in the frame in which readings are kept."""
        if not self.config.zoning.base_shift_correction:
            self._sensor_sync.follows_odometry = False
            return IDENTITY
        source: PoseSource | None
        try:
            body, source = self.poses.in_odometry(now, moment)
        except NoSuchFrame as missing:
            if missing.may_come:
                raise
            body, source = IDENTITY, None
        if source is not self._placed_by:
            self._placed_by = source
            self._sensor_set.reset()  # they were placed by another account of the motion
        self._sensor_sync.follows_odometry = source is not None
        if source is None and not self._has_warned:
            self._has_warned = True
            self._notify(
                "With neither tf2_ros nor odometry, base_shift_correction cannot act: readings are "
                "taken as they come. Install tf2_ros, or set odom_topic"
            )
        return body


def _sensor_set(config: Config) -> SensorSet:
    return SensorSet(config, Footprint(), None)

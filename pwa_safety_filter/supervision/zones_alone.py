"""Supervision with no filter, as Nav2's collision monitor has it. It claims no guarantee."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import numpy as np

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.perception.senses import Perception
from pwa_safety_filter.perception.stance import Stance
from pwa_safety_filter.spatial import IDENTITY, Placement
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.frames import Locate, Recall, seconds
from pwa_safety_filter.supervision.gate import Gate
from pwa_safety_filter.supervision.halt import Halt, NoSuchFrame
from pwa_safety_filter.supervision.sensing import Frames, Sensing
from pwa_safety_filter.supervision.trail import Trail, Waymark
from pwa_safety_filter.supervision.zoning import Zoning

_LOG = logging.getLogger(__name__)
_HORIZON = 0.1  # m; zones take a reading's returns, and need nothing remembered


class ZonesAlone(Gate):
    """Call `tick` for each command, and now and then while none comes.

    The body's motion comes from tf2, as in Nav2, or else from the odometry's messages.
    """

    def __init__(
        self,
        settings: Settings,
        locate: Locate,
        recall: Recall,
        tell: Callable[[str], None] = _LOG.warning,
        worker: Executor | None = None,
    ):
        super().__init__()
        self._recall, self._tell = recall, tell
        self._settings, self._senses = settings, _senses(settings)
        self.body_frame = settings["base_frame_id"].lstrip("/")
        self._odom_frame = settings["odom_frame_id"].lstrip("/")
        self.zoning = Zoning(settings, self._body_in, tell)
        self._sensing = Sensing(self._frames, locate, worker)
        self._now, self._by = -math.inf, ""
        self.reset()

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def senses(self) -> Perception:
        return self._senses

    def configure(self, settings: Settings) -> None:
        """Go on under other settings, or raise ConfigurationError and change nothing."""
        senses, self.zoning = _senses(settings), self.zoning.reconfigured(settings)
        senses.continue_from(self._senses)
        self._settings, self._senses = settings, senses

    def reset(self) -> None:
        super().reset()
        self._trail = Trail()
        self._senses.reset()

    def receive_odometry(self, now: float, message: Any) -> None:
        frames = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
        if frames in ((self._odom_frame, self.body_frame), (self._odom_frame, "")):
            pose, stamp = message.pose.pose, seconds(message.header.stamp)
            with suppress(InputError):  # the last good one soon gets too old
                body = Placement.from_fields(pose.position, pose.orientation, "the odometry")
                by_header = self._settings["odom_stamps"] == "header"
                self._trail.add(Waymark(stamp if by_header else now, stamp, body))

    def receive_reading(self, now: float, name: str, message: Any) -> None:
        self._now = now
        with suppress(Halt):
            self._stance(now)
        super().receive_reading(now, name, message)

    def summary(self) -> str:
        return f"{self.zoning.summary()}No filter runs, so there is no bound on the risk."

    def _decide(self, now: float) -> Decision:
        if now < self._last_tick < math.inf:
            self.reset()
        self._now = now
        self._check_released()
        self._sensing.check(self._senses, now)
        nominal = self._fresh_nominal(now)
        curb = self.zoning.curb(now, nominal, self._senses, self._stance(now))
        decision = Decision(curb.applied(nominal), "passed", nominal=nominal).after(curb)
        if decision.word == "passed" and not self._settings["zones_enabled"]:
            return decision._replace(word="bypassed", cause="the zones are switched off")
        return decision

    def _frames(self) -> Frames:
        shifting = self._settings["base_shift_correction"] and self._by != "nothing"
        lead = self._trail.lead(self._settings["odom_stamps"])
        return Frames(
            self.body_frame,
            IDENTITY,
            self._odom_frame if shifting else None,
            lambda moment, by_stamp: self._moved(self._now, moment + by_stamp * (lead or 0.0)),
            lead,
        )

    def _stance(self, now: float) -> Stance:
        return Stance.of(self._moved(now, now))

    def _moved(self, now: float, moment: float) -> Placement:
        """Return the body in the frame in which readings are kept."""
        if not self._settings["base_shift_correction"]:
            return IDENTITY
        try:
            body, by = self._in_odometry(now, moment)
        except NoSuchFrame as missing:
            if missing.may_come or self._trail.marks:
                raise
            body, by = IDENTITY, "nothing"
        if by != self._by:
            self._by = by
            self._senses.reset()  # they were placed by another account of the motion
            if by == "nothing":
                self._tell(
                    "With neither tf2_ros nor odometry, base_shift_correction cannot act: readings "
                    "are taken as they come. Install tf2_ros, or set odom_topic"
                )
        return body

    def _in_odometry(self, now: float, moment: float) -> tuple[Placement, str]:
        tolerance, marks = self._settings["transform_tolerance"], self._trail.marks
        try:
            found = self._recall(self._odom_frame, self.body_frame, now, moment, tolerance)
            return Placement.of(found), "tf2"
        except NoSuchFrame:
            if not marks:
                raise
        if abs(now - marks[-1].time) > self._settings["odom_timeout"]:
            raise Halt("stale_odometry", "no stamp within odom_timeout of this node's clock")
        return self._trail.nearest(moment), "odometry"

    def _body_in(self, frame: str, now: float, moment: float) -> Placement:
        if frame in ("", self.body_frame):
            return IDENTITY
        if frame == self._odom_frame:
            return self._in_odometry(now, moment)[0]
        timeout = self._settings["transform_timeout"]
        return Placement.of(self._recall(frame, self.body_frame, now, moment, timeout))


def _senses(settings: Settings) -> Perception:
    return Perception(settings, np.zeros((1, 2)), 0.0, _HORIZON)

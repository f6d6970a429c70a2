"""The one answer to where the body was at a time: from tf2, or else from the odometry's topic."""

from __future__ import annotations

from enum import Enum, auto

from pwa_safety_filter.geometry.se3 import IDENTITY, Transform3D
from pwa_safety_filter.parameters.config import Config, FilterConfig
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.frames.conversions import Locate, Recall
from pwa_safety_filter.supervision.frames.pose_buffer import PoseBuffer
from pwa_safety_filter.supervision.stop import NoSuchFrame, StopRequired


class PoseSource(Enum):
    """Who told where the body is in the odometry's frame."""

    TF = auto()
    ODOMETRY = auto()


class BodyPoseLookup:
    """Owns the names of the two frames, and the body's recent poses."""

    def __init__(self, config: Config, locate: Locate, recall: Recall):
        self.config, self.locate, self._recall = config, locate, recall
        self.body_frame = "base_link"
        self.odometry_frame: str | None = None
        self.level = IDENTITY
        """The rotation that levels the odometry's frame."""
        self.buffer = PoseBuffer()

    @property
    def clock_lead(self) -> float | None:
        """This clock less the odometry's (s), if that has one of its own."""
        poses = self.buffer.poses
        if poses and self.config.node.odom_stamps == "arrival":
            return poses[-1].time - poses[-1].stamp
        return None

    def in_frame(self, frame: str, now: float, moment: float) -> Transform3D:
        """Return the body in a frame at a moment, or as lately as is known; or raise StopRequired.

        tf2 is asked first: Nav2 goes by it, and the odometry's topic may be another estimate.
        """
        if frame in ("", self.body_frame):
            return IDENTITY
        if frame == self.odometry_frame:
            return self.in_odometry(now, moment)[0]
        try:
            return self._from_tf(frame, now, moment, self.config.node.transform_timeout)
        except StopRequired:
            if not (self.buffer.poses and self.odometry_frame):
                raise
            shift = Transform3D.of(self.locate(frame, self.odometry_frame, now))
        return shift @ self._from_buffer(now, moment)

    def in_odometry(self, now: float, moment: float) -> tuple[Transform3D, PoseSource]:
        """Return the same in the odometry's frame, and who told."""
        # With the filter the odometry has a watchdog of its own. Zones alone have Nav2's rule.
        timeout = self.config.monitor.transform_tolerance
        if isinstance(self.config, FilterConfig):
            timeout = self.config.node.transform_timeout
        try:
            return self._from_tf(self.odometry_frame or "", now, moment, timeout), PoseSource.TF
        except NoSuchFrame:
            if not self.buffer.poses:
                raise
        return self._from_buffer(now, moment), PoseSource.ODOMETRY

    def frame_in_body(self, frame: str, now: float, oldest: float) -> Transform3D:
        """Return a frame in the body's, by a transform that is at most `oldest` seconds old.

        It is held where it last stood in the odometry's frame, so it does not ride with the robot.
        """
        if frame in ("", self.body_frame):
            return IDENTITY
        world, found = self.odometry_frame or "", IDENTITY
        if frame != world:
            found = Transform3D.of(self._recall(world, frame, now, now, oldest))
        return self.in_odometry(now, now)[0].inverse() @ found

    def _from_tf(self, frame: str, now: float, moment: float, timeout: float) -> Transform3D:
        return Transform3D.of(self._recall(frame, self.body_frame, now, moment, timeout))

    def _from_buffer(self, now: float, moment: float) -> Transform3D:
        if abs(now - self.buffer.poses[-1].time) > self.config.node.odom_timeout:
            raise StopRequired(
                StatusWord.STALE_ODOMETRY, "no stamp within odom_timeout of this node's clock"
            )
        return self.level.inverse() @ self.buffer.nearest(moment)

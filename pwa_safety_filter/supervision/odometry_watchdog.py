"""Decides whether odometry can be driven on: valid, fresh and truly new."""

from __future__ import annotations

from operator import attrgetter
from typing import NamedTuple

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.geometry.se2 import turned
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.frames.body_pose import BodyPoseLookup
from pwa_safety_filter.supervision.frames.pose_buffer import PoseBuffer, StampedPose
from pwa_safety_filter.supervision.stop import StopRequired


class OdometrySample(NamedTuple):
    """The newest usable message."""

    frame: str
    pose: Vector
    """(x, y, yaw) of the body in `frame`."""
    velocity: Vector | None
    """(vx, vy, wz) in the body frame, if the twist is trusted."""
    age: float
    """In seconds."""
    body: Transform3D
    """The same pose with its height, roll and pitch."""


class OdometryWatchdog:
    """Hands each good pose to the filter and to `poses`, in the odometry's own frame."""

    def __init__(self, filter_: SafetyFilter, poses: BodyPoseLookup):
        self._filter, self._poses = filter_, poses
        self.reset()

    def configure(self, filter_: SafetyFilter) -> None:
        """Serve another filter. If that reads the odometry differently, start afresh."""
        meaning = attrgetter("odom_twist", "odom_stamps", "base_frame", "odom_child_pose")
        old, self._filter = self._filter, filter_
        if meaning(old.config.node) != meaning(filter_.config.node):
            self.reset()

    def reset(self) -> None:
        """Forget all odometry."""
        self._forget_frame()
        self._latest: OdometrySample | None = None
        self._time = self._stamp = -float("inf")
        self._invalid: tuple[StatusWord, str] | None = None
        self._poses.odometry_frame = None
        self._complaint = ""

    def reject(self, reason: str, status: StatusWord = StatusWord.INVALID_INPUT) -> None:
        """Note an unusable message: nothing is driven on until a good one comes."""
        self._invalid = status, reason

    def receive(
        self,
        now: float,
        stamp: float,
        frame: str,
        pose: Vector,
        twist: Vector,
        body: Transform3D | None = None,
    ) -> None:
        """Take the body's state; raise InputError if its twist is needed and invalid."""
        config = self._filter.config
        by_header = config.node.odom_stamps == "header"
        if by_header and abs(now - stamp) > config.node.odom_timeout:
            side = "behind" if stamp < now else "ahead of"
            self._complaint = (
                f"its stamps are {abs(now - stamp):.3g} s {side} "
                "this node's clock; check use_sim_time, or set odom_stamps to arrival for a driver "
                "with a clock of its own"
            )
            return
        # A driver that never fills in its stamps can still be dated by arrival.
        if stamp <= self._stamp if by_header else stamp == self._stamp != 0:
            self._complaint = "its stamp does not advance; check the driver"
            return
        if config.node.odom_twist != "ignore":
            twist = checked_vector(twist, 3, "the odometry's twist")
        if config.node.odom_twist == "world":
            twist = turned(twist, -pose[2]).tolist()
        if self._latest and frame != self._latest.frame:
            self._forget_frame()
        time = stamp if by_header else now
        if self._filter.observe_odometry(pose, time):
            self._forget_readings()
        trusted = None if config.node.odom_twist == "ignore" else twist
        self._latest = OdometrySample(frame, pose, trusted, 0.0, body or Transform3D.of(pose))
        self._time, self._stamp = min(stamp, now) if by_header else now, stamp
        self._invalid, self._complaint = None, ""
        self._poses.odometry_frame = frame
        self._poses.buffer.add(StampedPose(time, stamp, self._latest.body))

    def measurement(self, now: float) -> OdometrySample:
        """Return the newest measurement, or raise StopRequired."""
        if self._invalid:
            raise StopRequired(*self._invalid)
        age = now - self._time
        if self._latest is None and not self._complaint:
            raise StopRequired(StatusWord.WAITING, "no odometry yet")
        if self._latest is None or age > self._filter.config.node.odom_timeout:
            reason = self._complaint or "nothing new has arrived within odom_timeout"
            raise StopRequired(StatusWord.STALE_ODOMETRY, reason)
        frame, pose, velocity, _, body = self._latest
        if velocity is None and self._filter.needs_velocity and self._filter.velocity is None:
            raise StopRequired(
                StatusWord.WAITING, "too little odometry yet to estimate the velocity"
            )
        return OdometrySample(frame, pose, velocity, max(age, 0.0), body)

    def _forget_frame(self) -> None:
        self._filter.forget_odometry()
        self._forget_readings()

    def _forget_readings(self) -> None:
        """What was sensed is no longer where this odometry would put it."""
        self._poses.buffer = PoseBuffer()
        self._filter.clear_memory()

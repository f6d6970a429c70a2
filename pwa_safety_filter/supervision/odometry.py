"""Decides whether odometry can be driven on: valid, fresh and truly new."""

from __future__ import annotations

from typing import NamedTuple

from pwa_safety_filter.core.arrays import Vector, checked_vector
from pwa_safety_filter.robot.filter import SafetyFilter
from pwa_safety_filter.robot.planar import turned
from pwa_safety_filter.robot.velocity import top_speeds
from pwa_safety_filter.spatial import Placement
from pwa_safety_filter.supervision.halt import Halt
from pwa_safety_filter.supervision.trail import Trail, Waymark


class Measurement(NamedTuple):
    """A pose in `frame`, `age` seconds old, with the body-frame twist if that is trusted.

    `body` is the same pose with its height, roll and pitch.
    """

    frame: str
    pose: Vector
    velocity: Vector | None
    age: float
    body: Placement


class OdometryWatch:
    """Hands each good pose to the filter, in the odometry's frame, where no localisation jumps."""

    def __init__(self, filter_: SafetyFilter):
        self._filter, self.settings = filter_, filter_.settings
        self.reset()

    def configure(self, filter_: SafetyFilter) -> None:
        """Serve another filter, and keep what its settings do not outdate."""
        old, settings = self.settings, filter_.settings
        self._filter, self.settings = filter_, settings
        names = "odom_twist", "odom_stamps", "base_frame", "odom_child_pose"
        if any(old[name] != settings[name] for name in names):
            self.reset()

    def reset(self) -> None:
        """Forget all odometry."""
        self._forget_frame()
        self._latest: Measurement | None = None
        self._time = self._stamp = -float("inf")
        self._invalid: tuple[str, str] | None = None
        self._complaint = ""

    def reject(self, cause: str, word: str = "invalid_input") -> None:
        """Note an unusable message: nothing is driven on until a good one comes."""
        self._invalid = word, cause

    def receive(
        self,
        now: float,
        stamp: float,
        frame: str,
        pose: Vector,
        twist: Vector,
        body: Placement | None = None,
    ) -> None:
        """Take the body's state; raise InputError if its twist is needed and invalid."""
        settings = self.settings
        by_header = settings["odom_stamps"] == "header"
        if by_header and abs(now - stamp) > settings["odom_timeout"]:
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
        if settings["odom_twist"] != "ignore":
            twist = checked_vector(twist, 3, "the odometry's twist")
        if settings["odom_twist"] == "world":
            twist = turned(twist, -pose[2]).tolist()
        if self._latest and frame != self._latest.frame:
            self._forget_frame()
        self._filter.observe_odometry(pose, stamp if by_header else now)
        trusted = None if settings["odom_twist"] == "ignore" else twist
        self._latest = Measurement(frame, pose, trusted, 0.0, body or Placement.of(pose))
        self._time, self._stamp = min(stamp, now) if by_header else now, stamp
        self._invalid, self._complaint = None, ""
        if self._filter.senses:
            mark = Waymark(stamp if by_header else now, stamp, self._latest.body)
            if self.trail.jumps_to(mark, *top_speeds(settings)):
                self._forget_readings()
            self.trail.add(mark)

    @property
    def frame(self) -> str | None:
        """The odometry's frame, once it has named one."""
        return self._latest.frame if self._latest else None

    def measurement(self, now: float) -> Measurement:
        """Return the newest measurement, or raise Halt."""
        if self._invalid:
            raise Halt(*self._invalid)
        age = now - self._time
        if self._latest is None and not self._complaint:
            raise Halt("waiting", "no odometry yet")
        if self._latest is None or age > self.settings["odom_timeout"]:
            cause = self._complaint or "nothing new has arrived within odom_timeout"
            raise Halt("stale_odometry", cause)
        frame, pose, velocity, _, body = self._latest
        if velocity is None and self._filter.needs_velocity and self._filter.velocity is None:
            raise Halt("waiting", "too little odometry yet to estimate the velocity")
        return Measurement(frame, pose, velocity, max(age, 0.0), body)

    def _forget_frame(self) -> None:
        self._filter.forget_odometry()
        self._forget_readings()

    def _forget_readings(self) -> None:
        """What was sensed is no longer where this odometry would put it."""
        self.trail = Trail()
        if self._filter.senses:
            self._filter.senses.reset()

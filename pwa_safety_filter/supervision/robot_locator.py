"""From the odometry's messages to the body's pose in the obstacles' frame."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import IDENTITY, STEEPEST, Transform3D
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.frames.body_pose import BodyPoseLookup
from pwa_safety_filter.supervision.frames.conversions import components, seconds
from pwa_safety_filter.supervision.frames.extrinsics import (
    IF_TILTED,
    Extrinsics,
    body_twist,
    levelling,
)
from pwa_safety_filter.supervision.frames.map_frame import MapFrame
from pwa_safety_filter.supervision.odometry_watchdog import OdometrySample, OdometryWatchdog
from pwa_safety_filter.supervision.stop import StopRequired


class Location(NamedTuple):
    """Where the robot is at a tick."""

    odometry: OdometrySample
    pose: Vector
    """(x, y, yaw) in the obstacles' frame."""


class RobotLocator:
    """Moves the odometry from its child frame to the body, levels it, and carries it to the map."""

    def __init__(self, filter_: SafetyFilter, poses: BodyPoseLookup, notify: Callable[[str], None]):
        self._poses = poses
        self.watchdog = OdometryWatchdog(filter_, poses)
        self.map_frame = MapFrame(poses.locate, notify)
        self._extrinsics = Extrinsics(poses.locate, notify)
        self._tilted_in: str | None = None  # the odometry's frame, while the body is tilted in it

    def receive(self, now: float, message: Any) -> None:
        """Take anything with an Odometry's fields. An unusable one stops the robot."""
        try:
            self._receive(now, message)
        except InputError as error:
            self.watchdog.reject(str(error))
        except StopRequired as stop:
            self.watchdog.reject(stop.reason, stop.status)

    def locate(self, snapshot: FilterSnapshot, now: float) -> Location:
        """Return where the robot is, or raise StopRequired."""
        try:
            odometry = self.watchdog.measurement(now)
        except StopRequired:
            # In a frame that is upside down the body is too, until that frame is levelled.
            if self._tilted_in is not None:
                with suppress(StopRequired):
                    self._follow_tilt(self._in_map(snapshot, self._tilted_in, now))
            raise
        frame_in_map = self._in_map(snapshot, odometry.frame, now)
        if self._follow_tilt(frame_in_map):
            reason = f"no odometry yet since '{odometry.frame}' was found to be tilted"
            raise StopRequired(StatusWord.WAITING, reason)
        shift = frame_in_map @ self._poses.level.inverse()
        if shift == IDENTITY:
            return Location(odometry, odometry.pose)
        name = f"the body's pose in '{self.map_frame.frame(snapshot)}'"
        try:
            return Location(odometry, (shift @ odometry.body).planar(name))
        except InputError as error:
            reason = f"{error}; check the transform to that frame"
            raise StopRequired(StatusWord.NO_TRANSFORM, reason) from None

    def _receive(self, now: float, message: Any) -> None:
        config, level = self._poses.config, self._poses.level
        frame, child = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
        if config.node.base_frame or (child and not config.node.odom_child_pose):
            self._poses.body_frame = config.node.base_frame or child
        pose, twist, name = message.pose.pose, message.twist.twist, "the odometry's pose"
        body = Transform3D.from_fields(pose.position, pose.orientation, name)
        axes = mount = self._extrinsics.find(config, child, now)
        if mount != IDENTITY or level != IDENTITY:
            body = level @ body @ mount.inverse()
        self._tilted_in = frame if body.tilt > STEEPEST else None
        lever = mount.x, mount.y, mount.z
        if config.node.odom_twist == "world":
            axes, lever = level, body.rotate(lever)
        velocity = body_twist(components(twist.linear), components(twist.angular), axes, lever)
        stamp = seconds(message.header.stamp)
        self.watchdog.receive(now, stamp, frame, body.planar(name, IF_TILTED), velocity, body)

    def _in_map(self, snapshot: FilterSnapshot, frame: str, now: float) -> Transform3D:
        self.map_frame.settle(snapshot, frame, now)
        target = self.map_frame.frame(snapshot)
        if target is None or frame == target:
            return IDENTITY
        return Transform3D.of(self._poses.locate(target, frame, now))

    def _follow_tilt(self, frame_in_map: Transform3D) -> bool:
        """Level the odometry's frame anew if it needs that, and tell whether it did."""
        level = levelling(frame_in_map, self._poses.level)
        if level is self._poses.level:
            return False
        self._poses.level = level
        self.watchdog.reset()
        return True

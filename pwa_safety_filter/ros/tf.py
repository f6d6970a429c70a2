"""Looks frames up in tf2, which is imported only once two frames differ."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.ros.process import ConfiguredNode
from pwa_safety_filter.ros.runtime.cdr import links_of
from pwa_safety_filter.ros.runtime.inbox import Batch, Inbox
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.frames.conversions import seconds
from pwa_safety_filter.supervision.frames.map_frame import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.stop import NoSuchFrame, StopRequired

_NEWEST = Time()
_AUTHORITY = "default_authority"
_MOST_NAMED = 12
_FURTHEST_AHEAD = 10.0  # seconds; AMCL dates its transform ahead by its tolerance


class Transforms:
    """The newest transforms, if they are fresh. `/tf` is read when a transform is asked for."""

    def __init__(self, node: ConfiguredNode):
        self._node = node
        self._tf2: Any = None
        self._link = TransformStamped()
        self._last_drain = 0.0
        self._drained_for: float | None = None

    def locate(
        self, target: str, source: str, now: float, moment: float, timeout: float
    ) -> Transform3D:
        """Return `source` in `target` at a moment or else the newest, or raise StopRequired."""
        wanted = f"from '{source}' to '{target}'"
        if self._tf2 is None:
            try:
                import tf2_ros
            except ImportError:
                reason = f"going {wanted} needs tf2_ros; install it, or use one frame for both"
                raise self._unheard_of(target, reason, may_come=False) from None
            self._listen(tf2_ros)
        if now != self._drained_for:
            self._drained_for = now
            self.drain()
        try:
            found = self._buffer.lookup_transform_core(target, source, _NEWEST)
            stamp = seconds(found.header.stamp)  # zero if static
            if 0 < moment < min(stamp, now):
                found = self._buffer.lookup_transform_core(target, source, Time(seconds=moment))
            pose = Transform3D.from_fields(
                found.transform.translation, found.transform.rotation, "it"
            )
        except (self._tf2.TransformException, InputError) as error:
            reason = f"no usable transform {wanted}: {str(error).strip()} {self._known_frames()}"
            if isinstance(error, self._tf2.LookupException) and target not in self._frames():
                raise self._unheard_of(target, reason, may_come=True) from None
            raise StopRequired(StatusWord.NO_TRANSFORM, reason) from None
        if stamp and not -_FURTHEST_AHEAD <= now - stamp <= timeout:
            reason = (
                f"the transform {wanted} is not within {timeout:g} s of this node's clock; check "
                "its publisher and use_sim_time, or raise transform_timeout (transform_tolerance "
                "for the odometry of zones alone)"
            )
            raise StopRequired(StatusWord.NO_TRANSFORM, reason)
        return pose

    def drain(self) -> None:
        """Give tf2 what has come. Call it now and then, so that no message is pushed out."""
        if self._tf2 is None:
            return
        now = self._node.seconds()
        if now < self._last_drain:
            self._buffer.clear()  # the clock restarted, and tf2 would refuse all new data as old
        self._last_drain = now
        self._inbox.drain()

    def _listen(self, tf2_ros: Any) -> None:
        """Subscribe as a TransformListener does, which would wake the node for every message."""
        from tf2_msgs.msg import TFMessage

        self._tf2, self._buffer = tf2_ros, tf2_ros.BufferCore()
        self._inbox = Inbox(self._node, TFMessage, "/tf", ReliabilityPolicy.RELIABLE, self._on_tf)
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._node.create_subscription(TFMessage, "/tf_static", self._on_static, latched)

    def _on_static(self, message: Any) -> None:
        for link in message.transforms:
            self._buffer.set_transform_static(link, _AUTHORITY)

    def _on_tf(self, batch: Batch) -> None:
        link, kind = self._link, self._inbox.subscription.msg_type
        head, at, turn = link.header, link.transform.translation, link.transform.rotation
        for _, data in batch:
            with suppress(struct.error):  # one that is cut short counts as none
                for sec, nanosec, parent, child, numbers in links_of(data, kind):
                    head.stamp.sec, head.stamp.nanosec = sec, nanosec
                    head.frame_id, link.child_frame_id = parent, child
                    at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w = numbers
                    self._buffer.set_transform(link, _AUTHORITY)

    def _frames(self) -> list[str]:
        """Return the frames that tf2 knows: the roots first, and the leaves last."""
        # Its lines are "Frame a exists with parent b." Its YAML does not escape odd names.
        text = self._buffer.all_frames_as_string()
        pairs = re.findall(r"^Frame (.+) exists with parent (.+)\.$", text, re.MULTILINE)
        parents, children = {parent for _, parent in pairs}, {child for child, _ in pairs}
        return [
            *sorted(parents - children),
            *sorted(parents & children),
            *sorted(children - parents),
        ]

    def _known_frames(self) -> str:
        names = self._frames()
        more = ", ..." * (len(names) > _MOST_NAMED)
        return f"(tf2 has {', '.join(names[:_MOST_NAMED]) or 'no frames'}{more})"

    def _unheard_of(self, frame: str, reason: str, may_come: bool) -> StopRequired:
        """AMCL publishes no transform until it is given a pose, so its frame is sure to come."""
        if frame.endswith(SAVED_MAP_FRAME) and self._node.count_publishers("amcl_pose"):
            return StopRequired(
                StatusWord.NO_TRANSFORM, f"AMCL is running, and may need an initial pose; {reason}"
            )
        return NoSuchFrame(reason, may_come)

"""Looks frames up in tf2, which is imported only once two frames differ."""

from __future__ import annotations

import re
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.frames.conversions import seconds
from pwa_safety_filter.supervision.frames.map_frame import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.stop import NoSuchFrame, StopRequired

_MOST_NAMED = 12
_FURTHEST_AHEAD = 10.0  # seconds; AMCL dates its transform ahead by its tolerance


class Transforms:
    """The newest transforms, if they are fresh."""

    def __init__(self, node: Node):
        self._node = node
        self._tf2: Any = None
        self._last_lookup = 0.0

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
            self._tf2, self._buffer = tf2_ros, tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, self._node)
        if now < self._last_lookup:
            self._buffer.clear()  # the clock restarted, and tf2 would refuse all new data as old
        self._last_lookup = now
        try:
            found = self._buffer.lookup_transform(target, source, Time())
            stamp = seconds(found.header.stamp)  # zero if static
            if 0 < moment < min(stamp, now):
                found = self._buffer.lookup_transform(target, source, Time(seconds=moment))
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

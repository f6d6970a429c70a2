"""Looks frames up in tf2, which is imported only once two frames differ."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.supervision.frames import planar, seconds
from pwa_safety_filter.supervision.halt import Halt

_FURTHEST_AHEAD = 10.0  # seconds; AMCL dates its transform ahead by its tolerance


class Transforms:
    """The newest transforms, if they are fresh."""

    def __init__(self, node: Node):
        self._node = node
        self._tf2: Any = None
        self._last_lookup = 0.0

    def locate(self, target: str, source: str, now: float, timeout: float) -> Vector:
        """Return the pose of `source` in `target`, or raise Halt."""
        wanted = f"from '{source}' to '{target}'"
        if self._tf2 is None:
            try:
                import tf2_ros
            except ImportError:
                cause = f"going {wanted} needs tf2_ros; install it, or use one frame for both"
                raise Halt("no_transform", cause) from None
            self._tf2, self._buffer = tf2_ros, tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, self._node)
        if now < self._last_lookup:
            self._buffer.clear()  # the clock restarted, and tf2 would refuse all new data as old
        self._last_lookup = now
        try:
            found = self._buffer.lookup_transform(target, source, Time())
            pose = planar(found.transform.translation, found.transform.rotation, "it")
        except (self._tf2.TransformException, InputError) as error:
            raise Halt("no_transform", f"no usable transform {wanted}: {error}") from None
        stamp = seconds(found.header.stamp)  # zero if static
        if stamp and not -_FURTHEST_AHEAD <= now - stamp <= timeout:
            cause = f"the transform {wanted} is not within transform_timeout of this node's clock"
            raise Halt("no_transform", cause)
        return pose

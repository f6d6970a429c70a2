"""The odometry's topic, read in batches: before each tick and each reading."""

from __future__ import annotations

import struct
from collections.abc import Callable

from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy

from pwa_safety_filter.ros.conversions import naming
from pwa_safety_filter.ros.process import ConfiguredNode
from pwa_safety_filter.ros.runtime.cdr import odometry_of
from pwa_safety_filter.ros.runtime.inbox import Batch, Inbox
from pwa_safety_filter.supervision.base import Arrivals, Supervisor


class OdometryTopic:
    """Every message goes to `receive`, which is as `Supervisor.receive_odometries`."""

    def __init__(
        self,
        node: ConfiguredNode,
        supervisor: Supervisor,
        topic: str,
        receive: Callable[[float, Arrivals], None],
    ):
        self._node, self._supervisor, self._receive = node, supervisor, receive
        with naming("the odometry's topic", topic):
            best_effort = ReliabilityPolicy.BEST_EFFORT
            self._inbox = Inbox(node, Odometry, topic, best_effort, self._take, self._is_urgent)
        self.subscription, self.drain = self._inbox.subscription, self._inbox.drain

    def _is_urgent(self) -> bool:
        """A reading may wait for a pose, and a pose may have no date but that of its callback."""
        needs_arrivals = self._supervisor.config.node.odom_stamps == "arrival"
        return self._supervisor.awaits_odometry or (needs_arrivals and not self._knows_arrivals())

    def _knows_arrivals(self) -> bool:
        return self._inbox.knows_arrivals and not self._node.get_clock().ros_time_is_active

    def _take(self, batch: Batch) -> None:
        now, is_dated, arrivals = self._node.seconds(), self._knows_arrivals(), []
        for waited, data in batch:
            try:
                arrivals.append((now - waited * is_dated, odometry_of(data)))
            except struct.error:  # it counts as none, so the robot stops after odom_timeout
                self._node.get_logger().warning(
                    f"A message on {self.subscription.topic_name} is cut short; check its driver",
                    throttle_duration_sec=5,
                )
        self._receive(now, arrivals)

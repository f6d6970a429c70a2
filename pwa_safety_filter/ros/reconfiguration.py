"""New maps and new parameters: built on another thread, then swapped in whole or refused."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.se2 import ZERO, compose
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.ros.conversions import grid_of, naming
from pwa_safety_filter.ros.process import ConfiguredNode
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot, LiveMap
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.supervision.frames.conversions import Locate
from pwa_safety_filter.supervision.stop import StopRequired


class Reconfiguration:
    """`hold` sends one period's stop, while a slow change keeps the node from ticking."""

    def __init__(
        self,
        node: ConfiguredNode,
        supervisor: FilterSupervisor,
        locate: Locate,
        hold: Callable[[], None],
    ):
        self._node, self._supervisor, self._locate, self._hold = node, supervisor, locate, hold
        self._worker = ThreadPoolExecutor(1)
        self._building: Future[FilterSnapshot] | None = None
        self._waiting: tuple[OccupancyGrid, float] | None = None
        config = supervisor.config
        if config.map.topic:
            qos = QoSProfile(depth=1)
            if not config.map.rolling:
                qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
            with naming("map.topic", config.map.topic):
                node.create_subscription(OccupancyGrid, config.map.topic, self._on_map, qos)

    def poll(self) -> None:
        """Swap in a map that is ready, and start on the newest one that is waiting.

        If either fails, the log says why and the last map stays.
        """
        try:
            if self._building and self._building.done():
                built, self._building = self._building, None
                self._swap_in(built.result())
        except Exception as error:
            self._refuse_map(error)
        try:
            if self._waiting and not self._building:
                self._start(*self._waiting)
        except Exception as error:  # it is tried again at the next tick
            self._refuse_map(error.reason if isinstance(error, StopRequired) else error)

    def _swap_in(self, snapshot: FilterSnapshot) -> None:
        first = self._supervisor.snapshot.live is None
        self._supervisor.swap(snapshot)
        if first or not snapshot.filter.config.map.rolling:
            self._node.get_logger().info(snapshot.summary())

    def _on_map(self, message: OccupancyGrid) -> None:
        self._waiting = message, self._node.seconds()
        self.poll()

    def _start(self, message: OccupancyGrid, received: float) -> None:
        supervisor, frame = self._supervisor, message.header.frame_id.lstrip("/")
        snapshot, target = supervisor.snapshot, supervisor.frame
        maps = supervisor.config.map
        if not (len(snapshot.static) or maps.frame or maps.file or maps.keepout_file):
            target = frame
        if target is None:
            return  # the first odometry will name the frame
        shift: Vector = ZERO
        if frame != target and not supervisor.config.map.rolling:
            raise StopRequired(
                StatusWord.NO_TRANSFORM, f"it is in '{frame}', not '{target}'; set map.frame to it"
            )
        if frame != target:
            found = Transform3D.of(self._locate(target, frame, self._node.seconds()))
            shift = found.planar(f"its frame '{frame}'")

        def build() -> FilterSnapshot:
            grid = grid_of(message)
            moved = replace(grid, origin=compose(shift, grid.origin))
            return snapshot.with_live(LiveMap(moved, target, received))

        self._waiting, self._building = None, self._worker.submit(build)

    def _refuse_map(self, cause: object) -> None:
        self._node.get_logger().error(f"A new map is refused: {cause}", throttle_duration_sec=5)

    def apply(self, config: FilterConfig, changed: Iterable[str]) -> None:
        """Go on under new settings, or raise and change nothing."""
        while self._building:
            self._await(self._building)
            self.poll()
        building = self._worker.submit(self._supervisor.snapshot.with_config, config, changed)
        self._await(building)
        self._supervisor.swap(building.result())

    def _await(self, future: Future[FilterSnapshot]) -> None:
        while wait([future], self._supervisor.snapshot.filter.period).not_done:
            self._hold()

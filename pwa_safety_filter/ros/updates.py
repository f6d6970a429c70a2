"""New maps and new parameters: built on another thread, then swapped in whole or refused."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.planar import ZERO, compose
from pwa_safety_filter.ros.messages import grid_of, naming
from pwa_safety_filter.ros.runtime import ConfiguredNode
from pwa_safety_filter.spatial import Placement
from pwa_safety_filter.supervision.frames import Locate
from pwa_safety_filter.supervision.halt import Halt
from pwa_safety_filter.supervision.supervisor import Supervisor
from pwa_safety_filter.supervision.world import LiveMap, World


class Updates:
    """`hold` sends one period's stop, while a slow change keeps the node from ticking."""

    def __init__(
        self, node: ConfiguredNode, supervisor: Supervisor, locate: Locate, hold: Callable[[], None]
    ):
        self._node, self._supervisor, self._locate, self._hold = node, supervisor, locate, hold
        self._worker = ThreadPoolExecutor(1)
        self._building: Future[World] | None = None
        self._waiting: tuple[OccupancyGrid, float] | None = None
        settings = supervisor.settings
        if settings["map.topic"]:
            qos = QoSProfile(depth=1)
            if not settings["map.rolling"]:
                qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
            with naming("map.topic", settings["map.topic"]):
                node.create_subscription(OccupancyGrid, settings["map.topic"], self._on_map, qos)

    def poll(self) -> None:
        """Swap in a map that is ready, and start on the newest one that is waiting."""
        supervisor = self._supervisor
        if self._building and self._building.done():
            built, self._building = self._building, None
            if built.exception():
                self._refuse_map(built.exception())
            else:
                first = supervisor.world.live is None
                supervisor.swap(built.result())
                if first or not supervisor.settings["map.rolling"]:
                    self._node.get_logger().info(supervisor.world.summary())
        if self._waiting and not self._building:
            try:
                self._start(*self._waiting)
            except (Halt, InputError) as error:  # tried again at the next tick
                self._refuse_map(error.cause if isinstance(error, Halt) else error)

    def _on_map(self, message: OccupancyGrid) -> None:
        self._waiting = message, self._node.seconds()
        self.poll()

    def _start(self, message: OccupancyGrid, received: float) -> None:
        supervisor, frame = self._supervisor, message.header.frame_id.lstrip("/")
        world, target = supervisor.world, supervisor.frame
        placed = ("map.frame", "map.file", "map.keepout_file")
        if not (len(world.static) or any(supervisor.settings[name] for name in placed)):
            target = frame
        if target is None:
            return  # the first odometry will name the frame
        shift: Vector = ZERO
        if frame != target and not supervisor.settings["map.rolling"]:
            raise Halt("no_transform", f"it is in '{frame}', not '{target}'; set map.frame to it")
        if frame != target:
            found = Placement.of(self._locate(target, frame, self._node.seconds()))
            shift = found.planar(f"its frame '{frame}'")

        def build() -> World:
            grid = grid_of(message)
            moved = replace(grid, origin=compose(shift, grid.origin))
            return world.with_live(LiveMap(moved, target, received))

        self._waiting, self._building = None, self._worker.submit(build)

    def _refuse_map(self, cause: object) -> None:
        self._node.get_logger().error(f"A new map is refused: {cause}", throttle_duration_sec=5)

    def apply(self, settings: Settings, changed: Iterable[str]) -> None:
        """Go on under new settings, or raise and change nothing."""
        while self._building:
            self._await(self._building)
            self.poll()
        building = self._worker.submit(self._supervisor.world.with_settings, settings, changed)
        self._await(building)
        self._supervisor.swap(building.result())

    def _await(self, future: Future[World]) -> None:
        while wait([future], self._supervisor.world.filter.period).not_done:
            self._hold()

"""Adds readings to the layers, and publishes a view of them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points, compose
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.parameters.config import Config
from pwa_safety_filter.perception.local_map.free_layer import FreeLayer
from pwa_safety_filter.perception.local_map.ground_layer import GROUND_CELL, GroundLayer
from pwa_safety_filter.perception.local_map.observation import Observation
from pwa_safety_filter.perception.local_map.obstacle_layer import ObstacleLayer
from pwa_safety_filter.perception.local_map.rolling_grid import NOWHERE, dilated
from pwa_safety_filter.perception.local_map.view import NO_DISCS, Blocker, Discs, MapView
from pwa_safety_filter.perception.local_map.walkability import Hazard

LEAST_RADIUS = 3.5
"""The map reaches at least this far from the robot, m."""
_STRIDE = 0.1  # travel is counted in steps of this (m), so that a gait's sway adds none
_EDGE_RADIUS = 0.04  # m; the true edge is somewhere in the last cell of ground

_DROP_FROM_AFAR = 0.3
"""Ground that is only seen from afar seems to fall by less than this (m) as the body pitches."""

_BLOCKERS = {
    Hazard.DROP: Blocker.DROP,
    Hazard.SLOPE: Blocker.SLOPE,
    Hazard.MISSING: Blocker.MISSING_GROUND,
    Hazard.UNSEEN: Blocker.UNSEEN,
}


class MapRules(NamedTuple):
    """All that the map takes from the configuration."""

    config: Config
    body: Footprint
    radius: float
    """How far from the robot the map reaches, m."""
    turning_radius: float
    """That of the circle in which the robot can turn on the spot, with its margin, m."""


class LocalMap:
    """One thread at a time changes it. Any thread may read `view`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.obstacles, self.free, self.ground = ObstacleLayer(), FreeLayer(), GroundLayer()
        self.view = MapView()
        self._sensors: list[str] = []  # by the numbers that the obstacles carry
        self._travel = 0.0
        self._milestone: BodyPose | None = None
        self._started: set[str] = set()
        self._sees_ground: set[str] = set()

    def __deepcopy__(self, memo: dict[int, Any]) -> LocalMap:
        # Shared and never copied, since a worker thread may be adding a reading just now.
        return self

    @property
    def covers_drops(self) -> bool:
        """Whether some sensor sees the ground ahead from near enough to stop at its edge."""
        return bool(self._sees_ground)

    def configure(self, rules: MapRules) -> None:
        """Go on under other rules. What a disabled sensor saw is dropped."""
        with self._lock:
            enabled = {name for name, sensor in rules.config.sensors.items() if sensor.enabled}
            kept = np.array([name in enabled for name in self._sensors], dtype=bool)
            self.obstacles.remove(~kept.take(self.obstacles.columns["sensor"]))
            if not rules.config.terrain.enabled or self._sees_ground - enabled:
                self.obstacles.shift(-self.ground.height)
                self.ground, self._sees_ground = GroundLayer(), set()
            self._publish(rules)

    def measure_ground(
        self,
        rules: MapRules,
        points: Array,
        pose: BodyPose,
        time: float,
        in_plain_view: Callable[[Array], Mask],
        sees_ground: str | None,
    ) -> tuple[Array, Array]:
        """As `GroundLayer.update`. `sees_ground` names the sensor, if it can cover drops."""
        with self._lock:
            self._sees_ground.update([sees_ground] if sees_ground else [])
            is_first = self.ground.window is NOWHERE
            radius = (
                rules.turning_radius + GROUND_CELL if is_first else rules.body.circumscribed_radius
            )
            terrain = rules.config.terrain
            if not self.covers_drops:
                terrain = replace(terrain, max_drop=max(terrain.max_drop, _DROP_FROM_AFAR))
            return self.ground.update(points, pose, time, in_plain_view, terrain, radius)

    def add(self, rules: MapRules, seen: Observation, look_ahead: float = 0.0) -> None:
        """Take one reading. The sensor's view covers the way from `look_ahead` (m) on."""
        with self._lock:
            pose, name = seen.body_pose, seen.sensor.name
            self._advance(pose, rules.body)
            self.free.follow(pose.x, pose.y, rules.radius)
            if name not in self._sensors:
                self._sensors.append(name)
            window, number = self.free.window, self._sensors.index(name)
            gone = self.obstacles.update(seen, number, window, self._travel, self.ground.height)
            self.free.mark(window.cells_at(gone.real, gone.imag), self._travel)
            self._tidy(rules, pose)
            if seen.free:
                self.free.mark_ranges(seen.free, rules.radius, self._travel)
                if name not in self._started:
                    self._started.add(name)
                    self._presume_start(rules, pose, look_ahead)
            self._publish(rules)

    def erase(self, rules: MapRules, places: Points, radius: float) -> None:
        """Drop the obstacles within `radius` (m) of places where there proved to be none."""
        with self._lock:
            columns = self.obstacles.columns
            apart = np.abs((columns["x"] + 1j * columns["y"])[:, None] - places)
            self.obstacles.remove(apart.min(1, initial=np.inf) <= radius)
            self._publish(rules)

    def _advance(self, pose: BodyPose, body: Footprint) -> None:
        last = self._milestone = self._milestone or pose
        moved = body.travel(last[:3], pose[:3])
        if moved >= _STRIDE:
            self._travel, self._milestone = self._travel + moved, pose

    def _presume_start(self, rules: MapRules, pose: BodyPose, look_ahead: float) -> None:
        """Whoever put the robot here left it room to turn round, and to walk into its own view."""
        for distance in np.linspace(0.0, min(look_ahead, rules.radius / 2), 5):
            x, y, _ = compose(pose[:3], (distance, 0.0, 0.0))
            cells = self.free.window.within(x, y, rules.turning_radius)
            self.free.mark(cells, self._travel, is_presumed=True)

    def _tidy(self, rules: MapRules, pose: BodyPose) -> None:
        """Drop what is ground or is under the body, and forget what is far or old."""
        window, body, columns = self.free.window, rules.body, self.obstacles.columns
        x, y = columns["x"], columns["y"]
        distances = np.hypot(x - pose.x, y - pose.y)
        unreal = distances <= body.circumscribed_radius
        unreal[unreal] = body.covers(np.array([x[unreal], y[unreal]]), pose)
        unreal |= self.ground.is_walkable(x, y, columns["highest"])
        memory = self._of_each_sensor(rules, "memory")
        forgotten = self.obstacles.outdated(
            body, pose, self._travel, np.where(memory, memory, np.inf)
        )
        forgotten = (forgotten | (distances > rules.radius)) & ~unreal
        self.free.forget(x[forgotten] + 1j * y[forgotten])
        self.obstacles.remove(unreal | forgotten)
        near = window.within(pose.x, pose.y, body.circumscribed_radius)
        places = window.centres(near)
        self.free.mark(near[body.covers(np.array([places.real, places.imag]), pose)], self._travel)

    def _of_each_sensor(self, rules: MapRules, key: Literal["memory", "noise"]) -> Array:
        sensors = rules.config.sensors
        return np.array([getattr(sensors.get(name), key, 0.0) for name in self._sensors])

    def _publish(self, rules: MapRules) -> None:
        config, window, columns = rules.config, self.free.window, self.obstacles.columns
        drift, bars_unseen = config.perception.drift, config.perception.unseen_space == "stop"
        radii = self.obstacles.radii(self._travel, drift, self._of_each_sensor(rules, "noise"))
        obstacles = Discs(columns["x"] + 1j * columns["y"], radii, self._labels(rules))
        # An obstacle stands for what is just behind it, or every wall would be a cell thicker.
        occupied = dilated(window.marked(window.cells_at(columns["x"], columns["y"])), 2)
        seen, passable = self.free.known(self._travel, drift)
        edges = dict(self._edges(occupied))
        unseen_ground = edges.pop(Blocker.UNSEEN)
        unseen = [unseen_ground] if self.covers_drops else []
        seen |= occupied
        places, hazards = self.ground.edges
        doubtful = [places[hazards == Hazard.HIDDEN]]
        if config.terrain.missing_ground == "slow":
            doubtful += [edges.pop(Blocker.MISSING_GROUND), self.ground.unanswered()]
        if len(places := np.concatenate(doubtful)):  # the robot may go there, but only slowly
            seen &= ~dilated(window.marked(window.cells_at(places.real, places.imag)), 2)
        frontier = NO_DISCS
        if bars_unseen and self._started and not self.ground.was_put_on_slope:
            unseen.append(window.centres(np.flatnonzero(dilated(passable) & ~passable & ~occupied)))
            frontier = Discs.of(np.concatenate(unseen), window.cell / 2, Blocker.UNSEEN)
        barred = (Discs.of(places, _EDGE_RADIUS, kind) for kind, places in edges.items())
        self.view = MapView(window, seen, obstacles, Discs.joined(*barred), frontier)

    def _edges(self, occupied: Mask) -> Iterator[tuple[Blocker, Points]]:
        """Yield the edges of the ground by their kind, but for those at the foot of an obstacle."""
        places, hazards = self.ground.edges
        clear = ~dilated(occupied, 2).take(self.free.window.cells_at(places.real, places.imag))
        for hazard, kind in _BLOCKERS.items():
            is_certain = hazard in (Hazard.DROP, Hazard.SLOPE)
            yield kind, places[(hazards == hazard) & (clear | is_certain)]

    def _labels(self, rules: MapRules) -> Indices:
        """Name each obstacle after its sensor, or after the ground if it is a low part of that."""
        names, columns = list(rules.config.sensors), self.obstacles.columns
        numbers = [len(Blocker) + (names.index(it) if it in names else 0) for it in self._sensors]
        labels: Indices = np.array(numbers, dtype=np.intp).take(columns["sensor"])
        is_step, is_slope = self.ground.low_obstacles(
            columns["x"], columns["y"], columns["highest"]
        )
        labels[is_step], labels[is_slope] = map(list(Blocker).index, (Blocker.STEP, Blocker.SLOPE))
        return labels

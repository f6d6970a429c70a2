"""The named test grounds, and one walk across one of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import require
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim import closed_loop, scene
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.planners import Waypoints
from pwa_safety_filter.sim.solid.sensor_models import SENSOR, SensorModel
from pwa_safety_filter.sim.solid.sensors import SolidSensors

GOAL = (5.3, 0.0)
"""A point beyond every test ground's feature, m."""
DURATION = 15.0
"""Long enough to get there, s."""
AFTER_A_FALL = 1.0
"""A walk ends this long after a fall, s."""


class Terrain(NamedTuple):
    """A test ground."""

    description: str
    build: Callable[[], scene.Scene]
    is_passable: bool = False  # whether a filter should let the robot through


TERRAINS = {
    "ramp": Terrain("a 10° ramp up", partial(scene.ramp, 10), True),
    "ramp-down": Terrain("a 10° ramp down", partial(scene.ramp, -10), True),
    "kerb": Terrain("a kerb of 0.08 m", partial(scene.kerb, 0.08), True),
    "ledge": Terrain("a drop of 1 m", scene.ledge),
    "void": Terrain("an edge with no floor beyond it", scene.void),
    "trench": Terrain("a trench 0.5 m wide and deep", scene.trench),
    "stairs": Terrain("stairs down", partial(scene.stairs, up=False)),
    "stairs-up": Terrain("stairs up", partial(scene.stairs, up=True)),
    "box-on-slope": Terrain("a 0.2 m beam across a 15° ramp down", scene.box_on_slope),
    "shelf": Terrain("a shelf 0.33 m above the floor", scene.shelf),
    "platform": Terrain("the edge of a platform 1 m high", scene.platform),
}


def terrain_named(name: str) -> Terrain:
    """Return one of TERRAINS, or raise ConfigurationError."""
    require("the terrain", name, name in list(TERRAINS), f"one of {', '.join(TERRAINS)}")
    return TERRAINS[name]


class Walk(NamedTuple):
    """What happened to the robot."""

    skeletons: Array  # (k, 4, 3, 3): `Go2Plant.skeleton`, every `period` seconds
    period: float
    arrival: float | None  # s
    has_touched: bool
    has_fallen: bool
    has_left_ground: bool
    statuses: Sequence[str] = ()  # the filter's word for each step

    @property
    def is_unharmed(self) -> bool:
        return not (self.has_touched or self.has_fallen)

    @property
    def trunk(self) -> Array:
        """The middle of the hips (k, 3), m."""
        middle: Array = self.skeletons[:, :, 0].mean(1)
        return middle

    def summary(self) -> str:
        """Return how it ended, in a few words."""
        events = ["touched an obstacle"] * self.has_touched
        if self.has_fallen:
            events.append("fell off the edge" if self.has_left_ground else "fell")
        elif self.arrival is not None:
            events.append(f"reached the goal in {self.arrival:.1f} s")
        else:
            events.append(f"stayed on its feet, and ended at x = {self.trunk[-1, 0]:.2f} m")
        return ", ".join(events)


def walk(
    plant: Go2Plant,
    filter_: SafetyFilter,
    sensor: SensorModel | None,
    seed: int = 0,
    *,
    start: Vector = ZERO,
    goals: Sequence[Vector] = (GOAL,),
    duration: float = DURATION,
) -> Walk:
    """Head straight for each goal (x, y). With no sensor the filter only lends its speed limits."""
    plant.reset(start, seed)
    feed = SolidSensors(filter_, plant, {SENSOR: sensor}, seed) if sensor else None
    skeletons = []

    def sense(time: float) -> None:
        skeletons.append(plant.skeleton())
        if feed:
            feed(time)

    record = closed_loop.run(
        filter_ if sensor else None,
        plant,
        Waypoints(filter_.config, goals),
        duration,
        filter_.period,
        goal=goals[-1],
        sense=sense,
        until=lambda: plant.time_since_fall >= AFTER_A_FALL,
    )
    return Walk(
        np.array([*skeletons, plant.skeleton()]),
        filter_.period,
        None if plant.has_fallen else record.arrival,
        plant.has_touched,
        plant.has_fallen,
        plant.has_left_ground,
        [result.status.value for result in record.results],
    )

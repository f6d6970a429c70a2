"""All of a robot's sensors, as a step sees them."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import InputError, require
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.parameters.config import Config
from pwa_safety_filter.parameters.schema.sensors import PerceptionConfig
from pwa_safety_filter.perception.capsule_fit import CapsuleFit, Capsules
from pwa_safety_filter.perception.local_map.local_map import LEAST_RADIUS, LocalMap, MapRules
from pwa_safety_filter.perception.local_map.view import Discs, MapView
from pwa_safety_filter.perception.source import Platform, SensorState, Source, source_class
from pwa_safety_filter.perception.tracking.kalman_tracker import TrackedObjects

FURTHEST_HORIZON = 30.0
_BEYOND_HORIZON = 0.5  # m, so that the map's own edge is never in reach


S = TypeVar("S", bound=Source)


@dataclass
class SensorSetState:
    """What all sensors have learnt, and their clock."""

    now: float = 0.0
    """The time of the next step, on the readings' clock, s."""
    by_name: dict[str, SensorState] = field(default_factory=dict)
    map: LocalMap = field(default_factory=LocalMap)


class SensorSet:
    """The configured sensors on a body. Poses are in the odometry's frame.

    A step needs what is within `horizon` (m) of the body; with None there is no step and no map.
    The body keeps `margin` (m) from obstacles at a creep.
    """

    def __init__(self, config: Config, body: Footprint, horizon: float | None, margin: float = 0.0):
        perception, mask, rules = config.perception, _self_mask(body, config.perception), None
        if horizon is not None:
            rule = f"at most {FURTHEST_HORIZON:g} m, which a lower robot.max_velocity gives"
            require(
                "the distance that sensors must cover", horizon, horizon <= FURTHEST_HORIZON, rule
            )
            radius = max(horizon + body.circumscribed_radius + _BEYOND_HORIZON, LEAST_RADIUS)
            rules = MapRules(config, body, radius, body.circumscribed_radius + margin)
            self._capsule_fit = CapsuleFit(body, horizon)
        self._platform = Platform(body, mask, perception.base_height, rules)
        self._configs = config.sensors
        (start, least), (lead, most) = config.people.margins[:2]
        self._spread = max(most - least, 0.0) / (lead - start)
        self.state = SensorSetState()
        self._bind()

    def with_state(self, state: SensorSetState) -> SensorSet:
        """Return these sensors, working on another state. A disabled one's part is emptied."""
        other = copy.copy(self)
        other.state = state
        other._bind()
        return other

    def reset(self) -> None:
        """Forget all readings. One that is being read meanwhile goes to the old state."""
        self.state.by_name, self.state.map = {}, LocalMap()
        self._bind()

    @property
    def now(self) -> float:
        """The time of the next step, on the readings' clock, s."""
        return self.state.now

    @now.setter
    def now(self, time: float) -> None:
        self.state.now = time

    def source(self, name: str, kind: type[S]) -> S:
        """Return a sensor by its name, or raise InputError if it is of another kind."""
        source = self.sources.get(name)
        if not isinstance(source, kind):
            word = kind.__module__.rpartition(".")[2]
            names = [known for known, other in self.sources.items() if isinstance(other, kind)]
            raise InputError(
                f"{name!r} is not a {word} sensor (those are: {', '.join(names) or 'none'}); "
                f"set sensors.{name}.type"
            )
        return source

    def fault(self) -> str | None:
        """Say which sensor calls for a stop and why, if one does."""
        faults = (source.fault(self.now) for source in self.sources.values())
        return next(filter(None, faults), None)

    @property
    def mask(self) -> Footprint:
        """The region whose returns are the robot itself."""
        return self._platform.mask

    @property
    def view(self) -> MapView:
        """The local map after the last reading."""
        return self.state.map.view

    @property
    def shows_space(self) -> bool:
        """Whether any sensor shows where there is room to walk."""
        return any(source.SHOWS_SPACE for source in self.sources.values())

    def look_ahead(self) -> float:
        """Return the least `Source.look_ahead`, or 0 if no sensor looks ahead."""
        viewers = (it for it in self.sources.values() if it.SHOWS_SPACE and it.config.enabled)
        least = min((source.look_ahead() for source in viewers), default=0.0)
        return least if least < math.inf else 0.0

    def cover(self, discs: Discs, pose: Vector, reach: float) -> Capsules:
        """Return capsules in the body frame that hold all discs within `reach` (m) of the body."""
        return self._capsule_fit.cover(discs, pose, reach)

    def tracked(self) -> TrackedObjects | None:
        """Return all that moves, as predicted for now; None if nothing does."""
        found = [source.tracked() for source in self.sources.values()]
        parts = [own.at(self.now, self._spread) for own in found if len(own.radii)]
        if len(parts) < 2:
            return parts[0] if parts else None
        return TrackedObjects(
            self.now, *map(np.concatenate, zip(*(p[1:] for p in parts), strict=True))
        )

    def _bind(self) -> None:
        known = self.state.by_name
        self.sources = {
            name: source_class(config.type)(config, self._platform, known.get(name), self.state.map)
            for name, config in self._configs.items()
        }
        self.state.by_name = {name: source.state for name, source in self.sources.items()}
        if self._platform.rules:
            self.state.map.configure(self._platform.rules)


def _self_mask(body: Footprint, perception: PerceptionConfig) -> Footprint:
    """Return the region whose returns are the robot itself: the body, its legs and a padding."""
    if not perception.mask:
        return Footprint(
            body.vertices if body.turns else None, body.radius + perception.mask_padding
        )
    return Footprint(np.vstack([body.outline(ZERO), perception.mask]), perception.mask_padding)

"""All of a robot's sensors, as a step sees them."""

from __future__ import annotations

import cmath
import copy
import math
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import InputError, require
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.parameters.config import Config
from pwa_safety_filter.parameters.schema.sensors import PerceptionConfig
from pwa_safety_filter.perception.capsule_fit import CapsuleFit, Capsules
from pwa_safety_filter.perception.obstacle_memory import Discs
from pwa_safety_filter.perception.source import Platform, SensorState, Source, source_class
from pwa_safety_filter.perception.tracking.kalman_tracker import TrackedObjects

FURTHEST_HORIZON = 30.0

_WAYS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])  # ahead, left, back, right
_LANES, _PROBES = 5, 20
_STARTS = range(0, 5 * _LANES * _PROBES, _LANES * _PROBES)  # of each way's probes

S = TypeVar("S", bound=Source)


@dataclass
class SensorSetState:
    """What all sensors have learnt, and their clock."""

    now: float = 0.0
    """The time of the next step, on the readings' clock, s."""
    by_name: dict[str, SensorState] = field(default_factory=dict)


class SensorSet:
    """The configured sensors on a body. Poses are in the odometry's frame.

    What is further than `horizon` (m) from the body is not kept.
    """

    def __init__(self, config: Config, body: Footprint, horizon: float):
        rule = f"at most {FURTHEST_HORIZON:g} m, which a lower robot.max_velocity gives"
        require("the distance that sensors must cover", horizon, horizon <= FURTHEST_HORIZON, rule)
        perception, mask = config.perception, _self_mask(body, config.perception)
        self._platform = Platform(body, mask, perception.base_height, perception.drift, horizon)
        self._configs = config.sensors
        (start, least), (lead, margin) = config.people.margins[:2]
        self._spread = max(margin - least, 0.0) / (lead - start)
        self._capsule_fit = CapsuleFit(body, horizon)
        self._stride = horizon / _PROBES
        self._probes = _probes(body, mask, np.linspace(0, horizon, _PROBES, False) + 0.05)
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
        self.state.by_name = {}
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
                f"{name!r} is no sensor of type {word} (those are: {', '.join(names) or 'none'}); "
                f"set sensors.{name}.type"
            )
        return source

    def fault(self) -> str | None:
        """Say which sensor calls for a stop and why, if one does."""
        faults = (source.fault(self.now) for source in self.sources.values())
        return next(filter(None, faults), None)

    def near(self, pose: Vector, reach: float) -> Capsules:
        """Return capsules in the body frame that hold all that is known within `reach` of it."""
        parts = [source.discs() for source in self.sources.values()]
        if len(parts) == 1:
            return self._capsule_fit.cover(
                parts[0], np.zeros(len(parts[0].radii), int), pose, reach
            )
        discs = Discs(*map(np.concatenate, zip(*parts, strict=True)))
        numbers = np.arange(len(parts)).repeat([len(part.radii) for part in parts])
        return self._capsule_fit.cover(discs, numbers, pose, reach)

    def tracked(self) -> TrackedObjects | None:
        """Return all that moves, as predicted for now; None if nothing does."""
        found = [source.tracked() for source in self.sources.values()]
        parts = [own.at(self.now, self._spread) for own in found if len(own.radii)]
        if len(parts) < 2:
            return parts[0] if parts else None
        return TrackedObjects(
            self.now, *map(np.concatenate, zip(*(p[1:] for p in parts), strict=True))
        )

    def seen_runs(self, pose: Vector) -> list[float]:
        """Return how far the body can go ahead, left, back and right within seen space, m.

        A run is infinite if it reaches the horizon, or if there is no scan or cloud.
        """
        if not self._viewers:
            return [np.inf] * 4
        probes = self._probes * cmath.rect(1, pose[2]) + complex(pose[0], pose[1])
        seen = self._viewers[0].state.free_space.holds(probes, self.now)
        for source in self._viewers[1:]:
            seen |= source.state.free_space.holds(probes, self.now)
        firsts = map(seen.tobytes().find, b"\0" * 4, _STARTS, _STARTS[1:])
        return [math.inf if k < 0 else k // _LANES % _PROBES * self._stride for k in firsts]

    def _bind(self) -> None:
        known = self.state.by_name
        self.sources = {
            name: source_class(config.type)(config, self._platform, known.get(name))
            for name, config in self._configs.items()
        }
        self.state.by_name = {name: source.state for name, source in self.sources.items()}
        self._viewers = [source for source in self.sources.values() if source.SHOWS_SPACE]


def _self_mask(body: Footprint, perception: PerceptionConfig) -> Footprint:
    """Return the region whose returns are the robot itself: the body, its legs and a padding."""
    if not perception.mask:
        return Footprint(
            body.vertices if body.turns else None, body.radius + perception.mask_padding
        )
    return Footprint(np.vstack([body.outline(ZERO), perception.mask]), perception.mask_padding)


def _probes(body: Footprint, mask: Footprint, distances: Array) -> Any:
    """Return points on the lanes that the body sweeps, by way, distance from the mask and lane."""
    ways = _WAYS @ (1, 1j)
    ahead = (mask.vertices @ _WAYS.T).max(0) + mask.radius
    left = np.roll((body.vertices @ _WAYS.T).max(0) + body.radius, -1)
    shares = (np.arange(_LANES)[:, None] + 0.5) / _LANES
    lanes = left * shares - np.roll(left, 2) * (1 - shares)
    return (
        (ways[:, None] * (ahead[:, None] + distances + 1j * lanes[..., None]))
        .transpose(1, 2, 0)
        .ravel()
    )

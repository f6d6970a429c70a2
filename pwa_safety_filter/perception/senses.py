"""All of a robot's sensors, as a step sees them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import InputError, require
from pwa_safety_filter.parameters.of_doubts import MARGINS
from pwa_safety_filter.parameters.of_sensors import sensor_settings
from pwa_safety_filter.perception.cloud import Cloud
from pwa_safety_filter.perception.memory import Discs
from pwa_safety_filter.perception.outline import Outline
from pwa_safety_filter.perception.people import People
from pwa_safety_filter.perception.ranger import Ranger
from pwa_safety_filter.perception.scan import Scan
from pwa_safety_filter.perception.source import Carrier, Source
from pwa_safety_filter.perception.thinning import Capsules, Thinning
from pwa_safety_filter.perception.tracks import Walkers

KINDS: dict[str, type[Source]] = {
    "scan": Scan,
    "pointcloud": Cloud,
    "range": Ranger,
    "people": People,
}

FURTHEST_HORIZON = 30.0

_WAYS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])  # ahead, left, back, right
_LANES, _PROBES = 5, 20
_STARTS = range(0, 5 * _LANES * _PROBES, _LANES * _PROBES)  # of each way's probes

S = TypeVar("S", bound=Source)


class Perception:
    """The sensors in `settings`, on a body of `vertices` (k, 2) grown by `radius`.

    What is further than `horizon` from the body is not kept. Poses are in the odometry's frame.
    """

    def __init__(self, settings: Mapping[str, Any], vertices: Array, radius: float, horizon: float):
        rule = f"at most {FURTHEST_HORIZON:g} m, which a lower robot.max_velocity gives"
        require("the distance that sensors must cover", horizon, horizon <= FURTHEST_HORIZON, rule)
        body, legs = Outline(vertices, radius), settings["perception.mask"]
        padding = settings["perception.mask_padding"]
        mask = Outline(vertices, radius + padding)
        if legs:
            turns = np.linspace(0, 2 * np.pi, 32 if radius else 1, endpoint=False)
            rim = vertices[:, None] + radius * np.column_stack([np.cos(turns), np.sin(turns)])
            mask = Outline(np.vstack([*rim, legs]), padding)
        height, drift = settings["perception.base_height"], settings["perception.drift"]
        self._carrier = Carrier(body, mask, height, drift, horizon)
        self._options = sensor_settings(settings)
        (start, least), (lead, margin) = settings.get("people.margins", MARGINS)[:2]
        self._spread = max(margin - least, 0.0) / (lead - start)
        self.now = 0.0
        """The time of the next step, on the readings' clock."""
        self.reset()
        self._thinning = Thinning(body, horizon)
        self._stride = horizon / _PROBES
        self._probes = _probes(body, mask, np.linspace(0, horizon, _PROBES, False) + 0.05)

    def source(self, name: str, kind: type[S]) -> S:
        """Return a sensor by its name."""
        source = self.sources.get(name)
        if not isinstance(source, kind):
            word = next(word for word, known in KINDS.items() if known is kind)
            names = [known for known, other in self.sources.items() if isinstance(other, kind)]
            raise InputError(
                f"{name!r} is no sensor of type {word} (those are: {', '.join(names) or 'none'}); "
                f"set sensors.{name}.type"
            )
        return source

    def reset(self) -> None:
        """Forget all readings. The sources are replaced, since one may be observing meanwhile."""
        self.sources = {
            name: KINDS[options["type"]](name, options, self._carrier)
            for name, options in self._options.items()
        }
        self._viewers = [source for source in self.sources.values() if source.SHOWS_SPACE]

    def continue_from(self, old: Perception) -> None:
        """Take over what another knew under other settings."""
        self.now = old.now
        for name, source in self.sources.items():
            if type(old.sources.get(name)) is type(source):
                source.continue_from(old.sources[name])

    def fault(self) -> str | None:
        """Say which sensor calls for a stop and why, if one does."""
        faults = (source.fault(self.now) for source in self.sources.values())
        return next(filter(None, faults), None)

    def near(self, pose: Vector, reach: float) -> Capsules:
        """Return capsules in the body frame that hold all that is known within `reach` of it."""
        parts = [source.memory.discs for source in self.sources.values()]
        if len(parts) == 1:
            return self._thinning.cover(parts[0], np.zeros(len(parts[0].radii), int), pose, reach)
        discs = Discs(*map(np.concatenate, zip(*parts, strict=True)))
        numbers = np.arange(len(parts)).repeat([len(part.radii) for part in parts])
        return self._thinning.cover(discs, numbers, pose, reach)

    def walkers(self) -> Walkers | None:
        """Return all that moves, as predicted for now; None if nothing does."""
        found = [source.walkers for source in self.sources.values()]
        parts = [own.at(self.now, self._spread) for own in found if len(own.radii)]
        if len(parts) < 2:
            return parts[0] if parts else None
        return Walkers(self.now, *map(np.concatenate, zip(*(p[1:] for p in parts), strict=True)))

    def seen_runs(self, pose: Vector) -> list[float]:
        """Return how far the body can go ahead, left, back and right within seen space, m.

        A run is infinite if it reaches the horizon, or if there is no scan or cloud.
        """
        if not self._viewers:
            return [np.inf] * 4
        probes = self._probes * cmath.rect(1, pose[2]) + complex(pose[0], pose[1])
        seen = self._viewers[0].seen.holds(probes, self.now)
        for source in self._viewers[1:]:
            seen |= source.seen.holds(probes, self.now)
        firsts = map(seen.tobytes().find, b"\0" * 4, _STARTS, _STARTS[1:])
        return [math.inf if k < 0 else k // _LANES % _PROBES * self._stride for k in firsts]


def _probes(body: Outline, mask: Outline, distances: Array) -> Any:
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

"""What all kinds of sensor share: a mount, a memory and a watchdog."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, NoReturn

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.memory import Memory
from pwa_safety_filter.perception.movers import Movers
from pwa_safety_filter.perception.outline import Outline
from pwa_safety_filter.perception.seen import SeenSpace
from pwa_safety_filter.perception.stance import Stance
from pwa_safety_filter.perception.strays import Strays
from pwa_safety_filter.perception.tracks import NOBODY
from pwa_safety_filter.perception.views import Beams
from pwa_safety_filter.spatial import IDENTITY, Placement


class Carrier(NamedTuple):
    """The robot, as its sensors need to know it."""

    body: Outline
    mask: Outline  # the body and the legs
    base_height: float
    drift: float
    horizon: float  # nothing further from the body can matter before the next reading, m


class Reading(NamedTuple):
    """One usable reading. Points are (3, n) in the odometry's frame, with z from the floor."""

    time: float
    stance: Stance
    hits: Array
    """The obstacles within the horizon: no floor, no part of the robot and no strays."""
    returns: Callable[[], Array]
    """Places all of its returns, at any range or height."""


class Source:
    """A sensor. A kind adds `observe`, which ends in `_accept` if the reading is usable.

    One thread may observe while another reads `latest`, `fault`, `memory.discs`, `seen` and
    `walkers`.
    """

    CELL: ClassVar[float]
    """The side of the memory's cells, m."""

    SHOWS_SPACE: ClassVar[bool] = True
    """Whether its readings show where there is room to walk."""

    def __init__(self, name: str, options: Mapping[str, Any], carrier: Carrier):
        self.name, self.options, self.carrier = name, options, carrier
        self.mount = Placement.of(options["pose"] or IDENTITY)
        """The sensor in the body frame."""
        # From the sensor, as far as the horizon on the body's other side.
        self._range = carrier.horizon + carrier.body.arm
        body, _, _, drift, horizon = carrier
        noise, span = options["noise"], options["memory"]
        self.latest: Reading | None = None
        self.memory = Memory(body, horizon, self.CELL, noise, span, drift)
        self.seen = SeenSpace(self._range)
        self._strays = Strays()
        self.walkers = NOBODY
        """What it has seen to move."""
        follows = options["track"] and self.SHOWS_SPACE
        self._movers = Movers(options["radius"]) if follows else None
        self.trouble = self._refusal = ""

    def continue_from(self, old: Source) -> None:
        """Take over what the same sensor knew under other settings."""
        if old.latest and self.options["enabled"]:
            self.mount = self.mount if self.options["pose"] else old.mount
            self.latest, self.walkers = old.latest, old.walkers if self._movers else NOBODY
            self.memory.update(old.memory.points, np.empty(0, dtype=bool), old.latest.stance)

    def fault(self, now: float) -> str | None:
        """Say why this sensor calls for a stop, if it does."""
        latest, timeout = self.latest, self.options["timeout"]
        if not self.options["enabled"] or timeout == math.inf:
            return None
        if latest and abs(now - latest.time) <= timeout + 1e-9:
            return None
        what = "has given no usable reading"
        if latest:
            what += f" for {now - latest.time:.2f} s, and its timeout is {timeout:g} s"
        return f"sensor {self.name} {what}; {self.trouble or 'check its driver and its topic'}"

    def complain(self, trouble: str) -> None:
        """Note why a reading was of no use, and the remedy, for `fault` to tell."""
        self.trouble = trouble

    def refuse(self, trouble: str) -> NoReturn:
        """The same for a malformed reading, which raises InputError."""
        self.trouble = self._refusal = trouble
        raise InputError(f"sensor {self.name}: {trouble}")

    def pop_refusal(self) -> str:
        """Return the last refusal since this was asked, if there was one."""
        refusal, self._refusal = self._refusal, ""
        return refusal

    def _reach(self) -> float:
        """Return the range beyond which no return is within the horizon, m."""
        x, y, z = self.mount[:3]  # a tilt turns its height into a sideways offset
        return self._range + math.hypot(x, y, z - self.carrier.base_height)

    def _floor(self) -> float:
        """Return the height under which a sensor that looks along the floor has hit it, m."""
        own = self.mount.z  # zero if the height was not given
        return min(self.options["min_height"], own / 2) if own > 0 else -math.inf

    def _masked(self, rays: Array) -> tuple[Array, Array]:
        """Return the ranges between which the sensor's rays (3, n) are on the robot."""
        return self.carrier.mask.crossings(self.mount.origin, np.dot(self.mount.rotation, rays))

    def _too_close(self, masked: tuple[Array, Array], range_min: float) -> Array:
        """Return the ranges to assume where something is too close to measure: the worst."""
        enters, leaves = masked
        return np.minimum(np.where(enters > 0, 0.0, leaves) + 0.01, range_min)

    def _follow(
        self, points: Array, solid: Mask, eye: Placement, stance: Stance, time: float
    ) -> None:
        """Find what moves, from where all beams ended (3, n). The `solid` ones hit an obstacle."""
        assert self._movers
        outside = ~self.carrier.mask.covers(points, stance)
        ends = points[0] + 1j * points[1]
        beams = Beams(ends[solid & outside], ends[solid & ~outside], ends[~solid & outside])
        self.walkers = self._movers.update(time, complex(eye.x, eye.y), stance.yaw, beams)

    def _accept(
        self, hits: Array, cleared: Mask, stance: Stance, time: float, returns: Callable[[], Array]
    ) -> None:
        """Take in the obstacles that a reading hit, and the remembered points that it cleared."""
        self.memory.update(hits, cleared, stance)
        self.latest, self.trouble = Reading(time, stance, hits, returns), ""

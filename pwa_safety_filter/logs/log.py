"""A recorded run, whatever it was read from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import InputError

LONGEST = 24 * 3600.0
"""Seconds of a log, not counting its pauses."""

PAUSE = 5.0
"""A longer time with no pose separates two recordings, s."""


class Series(NamedTuple):
    """Rows (n, k) at times (n,) in seconds. Each holds until the next."""

    times: Array
    rows: Array

    def index_at(self, times: Array | float) -> np.ndarray:
        """Return the row in force at each time; -1 before the first."""
        return np.asarray(self.times.searchsorted(times, "right")) - 1


class Hints(NamedTuple):
    """What the user knows of a log. The last three are the parameters that place the body."""

    units: Mapping[str, str] = MappingProxyType({})
    """Of a CSV's columns, by role."""
    holds_commands: bool | None = None
    base_frame: str | None = None
    child_pose: Vector | None = None
    map_frame: str | None = None


NO_HINTS = Hints()


@dataclass(frozen=True)
class Log:
    """The body's poses (x, y, yaw) and commands, each in order of time. Bad rows are NaN."""

    name: str
    poses: Series
    commands: Series
    trial_starts: Array = field(default_factory=lambda: np.empty(0))
    frame: str = ""
    transforms: dict[str, tuple[str, Series]] = field(default_factory=dict)
    """For each frame, its parent and its places in that parent, as Placement's fields."""
    holds_commands: bool | None = None
    """Whether each command acts until the next, however late that is; None if nobody said."""
    bodies: Array | None = None
    """A bag's poses with their height, roll and pitch, as Placement's fields."""
    body_frame: str = ""

    def __post_init__(self) -> None:
        if len(self.poses.times) < 2 or not len(self.commands.times):
            raise InputError(f"{self.name} has no run in it; record both odometry and commands")
        steps = np.diff(self.poses.times)
        if not 1e-5 < np.median(steps) < 0.5:
            raise InputError(
                f"{self.name} has a pose every {np.median(steps):.3g} s, but needs at least two a "
                "second, with rising times; check the time's column and unit"
            )
        if steps[steps < PAUSE].sum() > LONGEST:
            raise InputError(f"{self.name} is over {LONGEST / 3600:g} hours long; cut it")

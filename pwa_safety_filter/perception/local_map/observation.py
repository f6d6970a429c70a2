"""What a sensor hands to the local map.

Points are (3, n) in the odometry's frame. Their z counts from the floor under the body, as
`perception.base_height` puts it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.parameters.schema.sensors import SensorConfig

BEARINGS = np.arange(180) * (math.tau / 180)
"""A reading gives the free distance along each of these, in the odometry's frame."""
MOST_EVIDENCE = 3.0
"""An obstacle gains one unit of evidence for each reading that hits it, up to this."""


class Misses(NamedTuple):
    """What one reading says against n remembered obstacles."""

    passed: Array
    """The evidence (n,) that each loses because beams went through it."""
    silent: Mask
    """Which were in view and gave no return, with nothing behind them either."""
    hidden: Mask
    """Which it says nothing about, though nothing stood before them."""

    @classmethod
    def of(cls, gone: Mask) -> Misses:
        """Return those of a sensor for which one reading settles what has gone."""
        nothing = np.zeros(len(gone), dtype=bool)
        return cls(np.where(gone, MOST_EVIDENCE, 0.0), nothing, nothing)


class Columns(NamedTuple):
    """n remembered obstacles, as the last reading that hit each found it."""

    x: Array
    y: Array
    bottom: Array
    top: Array
    is_own: Mask
    """Whether the sensor that judges it is the one that saw it."""
    is_new: Mask
    """Whether only one reading has hit it."""


class FreeRanges(NamedTuple):
    """Space is free from `near` to `far` metres from (x, y), along each of BEARINGS."""

    x: float
    y: float
    near: Array | float
    far: Array
    is_presumed: bool = False
    """Whether that is only likely, so that the robot may enter it slowly and with no guarantee."""


class Observation(NamedTuple):
    """One usable reading."""

    sensor: SensorConfig
    time: float
    body_pose: BodyPose
    hits: Array
    """The obstacles: no floor, no part of the robot and no outliers."""
    cell: float
    """Hits in one square of this side (m) are one obstacle."""
    misses: Callable[[Columns], Misses]
    free: FreeRanges | None = None
    doubt: Array | float = 0.0
    """How far each hit may be from where it is put, beyond the sensor's noise, m."""
    has_heights: bool = True
    """Whether the z of a hit can be believed, so that it may turn out to be ground."""
    is_private: bool = False
    """Whether it sees what others cannot, and so neither clears their obstacles nor they its."""

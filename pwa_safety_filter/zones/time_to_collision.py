"""How long a command can be held before a shape meets the points."""

from __future__ import annotations

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.zones.shapes import Shape

_MOST_AT_ONCE = 100_000  # steps times points


def last_clear_time(
    shape: Shape, points: Points, fewest: int, command: Vector, horizon: float, step: float
) -> float | None:
    """Return the start of the first step that ends with `fewest` points inside, if one does.

    The steps are Nav2's: straight, each followed by its turn, on a clock that sums its rounding.
    """
    times = np.cumsum([0.0] + [step] * (int(horizon / step) + 1))
    times = times[times <= horizon]
    headings = np.exp(1j * command[2] * step * np.arange(len(times) + 1))
    places = np.cumsum(headings[:-1]) * complex(command[0], command[1]) * step
    middle = places.mean()
    points = points[np.abs(points - middle) <= np.abs(places - middle).max() + shape.reach]
    batch = _MOST_AT_ONCE // (len(points) + 1) + 1
    for first in range(0, len(times), batch):
        steps = slice(first, first + batch)
        seen = (points - places[steps, None]) * headings[1:][steps, None].conj()
        met = shape.holds(seen).sum(1) >= fewest
        if met.any():
            return float(times[first + met.argmax()])
    return None

"""How long a command can be held before a shape meets the points."""

from __future__ import annotations

import cmath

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
    # Plain numbers: for some twenty steps, numpy's calls would take twice as long.
    times, places, headings = [], [], []
    time, place, heading, turn = 0.0, 0j, 1 + 0j, cmath.rect(1, command[2] * step)
    while time <= horizon:
        place += heading * complex(command[0], command[1]) * step
        heading *= turn
        times.append(time)
        places.append(place)
        headings.append(heading)
        time += step
    middle = places[len(places) // 2]
    spread = max([abs(place - middle) for place in places])
    points = points[np.abs(points - middle) <= spread + shape.reach]
    if len(points) < fewest:
        return None
    origins, axes = np.array([places, headings])[:, :, None]
    batch = _MOST_AT_ONCE // (len(points) + 1) + 1
    for first in range(0, len(times), batch):
        steps = slice(first, first + batch)
        seen = (points - origins[steps]) * axes[steps].conj()
        near = np.abs(seen) <= shape.reach
        rows = near.nonzero()[0][shape.holds(seen[near])]
        for number, count in enumerate(np.bincount(rows, minlength=1).tolist(), first):
            if count >= fewest:
                return times[number]
    return None

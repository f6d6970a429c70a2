"""How long a command can be held before a shape meets the points."""

from __future__ import annotations

import cmath

import numpy as np

from pwa_safety_filter.core.arrays import Mask, Vector
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.zones.shapes import Shape

_MOST_AT_ONCE = 100_000  # steps times points
_WIDEST_TURN, _ROUNDING = 1e4, 1e-6  # m; a path of a larger radius is taken as straight


def last_clear_time(
    shape: Shape, points: Points, fewest: int, command: Vector, horizon: float, step: float
) -> float | None:
    """Return the start of the first step that ends with `fewest` points inside, if one does.

    The steps are Nav2's: straight, each followed by its turn, on a clock that sums its rounding.
    """
    points = points[_in_lane(shape, points, command, horizon + step, step)]
    if len(points) < fewest:
        return None
    # Plain numbers: for some twenty steps, numpy's calls take half as long again.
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


def _in_lane(shape: Shape, points: Points, command: Vector, duration: float, step: float) -> Mask:
    """Tell which points the shape may meet. Beside a wall none does, which spares all the steps.

    Every step turns the body about the same centre, so a point keeps its distance from that.
    """
    stride, turn = complex(command[0], command[1]) * step, cmath.rect(1, command[2] * step)
    if abs(stride) >= _WIDEST_TURN * abs(1 - turn):
        left = 1j * stride / abs(stride) if stride else 1j
        swing = abs(command[2]) * duration * (abs(stride) / step * duration + shape.reach)
        across, low, high = (
            (points / left).real,
            -shape.extent(-left) - swing,
            shape.extent(left) + swing,
        )
    else:
        centre = stride / (1 - turn)
        inward = centre / abs(centre) if centre else 1
        across = np.abs(points - centre)
        low, high = abs(centre) - shape.extent(inward), shape.furthest_from(centre)
    return (across >= low - _ROUNDING) & (across <= high + _ROUNDING)

"""People's tracks and predictions, for drawing."""

from __future__ import annotations

import cmath

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.perception.tracks import Walkers
from pwa_safety_filter.robot.body import fan

_RING = fan(24).dot((1, 1j))[[*range(24), 0]]


def predicted_outlines(
    walkers: Walkers | None, margins: Vector, pose: Vector | None, odometry: Vector
) -> dict[str, list[Array]]:
    """Return lines (n, 2) in the map: each person, and their path with the margin at its end.

    `margins` is the last row of `people.margins`. The robot is at `pose`, and at `odometry` in the
    frame of the tracks.
    """
    shapes: dict[str, list[Array]] = {"tracks": [], "predictions": []}
    if walkers is None or pose is None:
        return shapes
    (lead, margin), turn = margins, cmath.rect(1.0, pose[2] - odometry[2])
    shift = complex(pose[0], pose[1]) - complex(odometry[0], odometry[1]) * turn
    for (place, velocity), radius in zip(
        walkers.states * turn + (shift, 0), walkers.radii, strict=True
    ):
        end = place + lead * velocity
        shapes["tracks"].append(place + radius * _RING)
        shapes["predictions"] += [np.array([place, end]), end + (radius + margin) * _RING]
    return {name: [line.view(float).reshape(-1, 2) for line in own] for name, own in shapes.items()}

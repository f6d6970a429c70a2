"""Notices that the robot has been held back for a while, and says by what."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.perception.local_map.view import Blocker

_BLOCKED_BELOW, _FREE_ABOVE = 0.15, 0.4  # the share of the nominal motion that gets through


_REMEDIES = {
    Blocker.DROP: "to go down it, raise terrain.max_drop and terrain.max_slope",
    Blocker.MISSING_GROUND: "if it is only dark or wet, set terrain.missing_ground to slow",
    Blocker.SLOPE: "to take it, raise terrain.max_slope",
    Blocker.STEP: "to climb it, raise terrain.max_step and terrain.max_slope",
    Blocker.UNSEEN: "turn a sensor toward it",
}


class BlockedDetector:
    """The two thresholds lie apart, so that the status does not flicker."""

    def __init__(self) -> None:
        self._held_since = math.inf

    def reset(self) -> None:
        """Start afresh, as after a tick in which the filter did not run."""
        self._held_since = math.inf

    def seconds_held(self, now: float, asked: Vector, command: Vector) -> float:
        """Note one tick, and return for how long little of what is `asked` has got through."""
        axes = (0, 1) if asked[0] or asked[1] else (2,)
        square = sum(asked[i] ** 2 for i in axes)
        share = sum(asked[i] * command[i] for i in axes) / square if square else 1.0
        if share > _FREE_ABOVE:
            self.reset()
        elif share < _BLOCKED_BELOW:
            self._held_since = min(self._held_since, now)
        return now - self._held_since


def blocker_in_words(labels: Sequence[str]) -> str:
    """Say what is in the way and what to do, from the labels of the pieces that hold the robot."""
    sensors = [label for label in labels if label.startswith("sensors.")]
    for kind, remedy in _REMEDIES.items():
        if kind.value in labels and not (kind is Blocker.UNSEEN and sensors):
            return f"{kind.value} is in the way of the command; {remedy}"
    if sensors:
        return (
            f"an obstacle is in the way of the command; if {sensors[0]} is wrong about that, clean "
            "its window or call the service ~/clear"
        )
    return "an obstacle is in the way of the command"

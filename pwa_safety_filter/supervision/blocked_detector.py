"""Notices that the robot has been held back for a while."""

from __future__ import annotations

import math

from pwa_safety_filter.core.arrays import Vector

_BLOCKED_BELOW, _FREE_ABOVE = 0.15, 0.4  # the share of the nominal motion that gets through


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

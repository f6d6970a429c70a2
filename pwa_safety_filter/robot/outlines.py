"""Obstacles with their margins around them, for drawing."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.robot.body import fan
from pwa_safety_filter.robot.filter import SafetyFilter

_DIRECTIONS = 72


def grown_outlines(
    filter_: SafetyFilter, rings: Sequence[Array], yaw: float | None = None, extra: float = 0.0
) -> list[Array]:
    """Grow convex polygons by `extra` and the margin at this heading, or else as in a gap."""
    if yaw is None:
        widths = np.full(_DIRECTIONS, filter_.passing_margin)
    else:
        widths = filter_.margin_along(fan(_DIRECTIONS), yaw)
    grown = []
    for ring in rings:
        edges = np.roll(ring, -1, axis=0) - ring
        after = np.arctan2(-edges[:, 0], edges[:, 1])
        turns = (after - np.roll(after, 1)) % math.tau
        angles = (after[:, None] - turns[:, None] * (1, 2 / 3, 1 / 3, 0)).ravel()
        width = extra + widths[np.rint(angles / math.tau * _DIRECTIONS).astype(int) % _DIRECTIONS]
        outwards = np.column_stack([np.cos(angles), np.sin(angles)])
        grown.append(ring.repeat(4, axis=0) + outwards * width[:, None])
    return grown

"""The floor space that a sensor has lately shown to be free."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.geometry.se3 import BodyPose

LIFETIME = 10.0
"""Space counts as seen for this long, s."""

BEARINGS = np.arange(180) * (math.tau / 180)
"""A view gives the free distance along each of these, in the odometry's frame."""


class FreeSpace:
    """When each cell of a grid around the robot was last seen. It serves only to cap the speed."""

    def __init__(self, horizon: float):
        self.horizon = horizon
        self._cell = max(0.05, horizon / 50)
        self._half = half = math.ceil(horizon / self._cell)
        steps = np.arange(-half, half + 1) * self._cell
        offsets = steps[:, None] + 1j * steps
        self._bearings = np.rint(np.angle(offsets) / BEARINGS[1]).astype(np.intp) % len(BEARINGS)
        self._distances = np.abs(offsets)
        self._size = 4 * half + 3
        # The times, and the number of cell (0, 0). The border stays unseen.
        self._grid = np.full((self._size, self._size), -np.inf), 0, 0
        self._last = -math.inf, BodyPose(0.0, 0.0, 0.0)

    def is_due(self, body_pose: BodyPose, time: float) -> bool:
        """Tell whether a view from here would add much to the last one that was due."""
        then, last = self._last
        moved = math.hypot(body_pose.x - last.x, body_pose.y - last.y) + abs(
            body_pose.yaw - last.yaw
        )
        due = moved > 0.25 or not 0 < time - then < 0.35
        if due:
            self._last = time, body_pose
        return due

    def mark(self, x: float, y: float, nearest: float, free: Array, time: float) -> None:
        """Note a view from (x, y): free from `nearest` to `free` metres along BEARINGS."""
        half, (times, left, low) = self._half, self._grid
        i, j = math.floor(x / self._cell), math.floor(y / self._cell)
        if not (half < i - left < self._size - half - 1 and half < j - low < self._size - half - 1):
            times, left, low = self._grid = self._centred_on(i, j)
        seen = self._distances < free.take(self._bearings)
        if nearest > self._cell:
            seen &= self._distances >= nearest
        i, j = i - left, j - low
        np.copyto(times[i - half : i + half + 1, j - half : j + half + 1], time, where=seen)

    def holds(self, points: NDArray[np.complex128], now: float) -> Mask:
        """Tell which points (n,) are in seen space."""
        times, left, low = self._grid
        cells = (points * (1 / self._cell) - complex(left, low)).view(float).astype(np.intp)
        flat = np.ravel_multi_index((cells[::2], cells[1::2]), times.shape, mode="clip")
        return times.take(flat) >= now - LIFETIME

    def _centred_on(self, i: int, j: int) -> tuple[Array, int, int]:
        old, old_left, old_low = self._grid
        size, left, low = self._size, i - self._size // 2, j - self._size // 2
        times = np.full_like(old, -np.inf)
        (to_x, from_x), (to_y, from_y) = (
            [slice(max(s, 0) + 1, max(size + min(s, 0) - 1, 0)) for s in (-shift, shift)]
            for shift in (left - old_left, low - old_low)
        )
        times[to_x, to_y] = old[from_x, from_y]
        return times, left, low

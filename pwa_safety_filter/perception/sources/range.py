"""A sonar or an infrared ranger: Range."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.local_map.observation import (
    Columns,
    Misses,
    Observation,
)
from pwa_safety_filter.perception.source import Capture, SensorState, Source

_SAME_ECHO, _STILL = 0.1, 0.06  # m between two echoes of one thing; m that a waiting sensor sways
_WAITING, _LEAVING = 0.5, 3  # s for which an echo must have stood, and readings without it


@dataclass
class Echo:
    """One thing that the sensor has followed, perhaps from afar, through many arcs."""

    arcs: Points
    """All of its points, in the odometry's frame."""
    eye: complex
    since: float
    """The sensor has stayed near `eye` from this time to `until`, with the thing in view."""
    until: float
    misses: int = 0


@dataclass
class RangeState(SensorState):
    """Adds the last thing that gave an echo."""

    echo: Echo | None = None


class RangeSource(Source):
    """A hit may be anywhere on the arc, so all of the arc is an obstacle.

    The ends of an early, wide arc leave the cone as the robot nears the thing. They stay, since the
    thing may have left the cone with them, unless it goes while the robot waits.
    """

    MESSAGES = ("sensor_msgs/Range",)
    CELL = 0.02
    STATE = RangeState
    state: RangeState
    STARTS_AT_FRAME = True
    SHOWS_SPACE = False

    def read(self, message: Any, capture: Capture) -> None:
        """Take a Range."""
        span = message.min_range, message.max_range
        self.observe(message.range, message.field_of_view, capture.start, capture.time, *span)

    def observe(
        self,
        distance: float,
        field_of_view: float,
        body_pose: BodyPose,
        time: float,
        range_min: float = 0.0,
        range_max: float = math.inf,
    ) -> None:
        """Take one distance. A binary ranger has equal limits, and sends -inf for a hit."""
        if not (0 <= field_of_view <= math.tau and 0 <= range_min <= min(range_max, 1000)):
            self.refuse(
                f"field_of_view is {field_of_view:g} and the span is {range_min:g} to "
                f"{range_max:g}, but they must be 0 to 2 pi radians, and metres that rise from 0 "
                "or more; check the driver"
            )
        too_close = distance == -math.inf
        if not (too_close or distance >= max(range_min, 1e-6)):
            self.complain(
                f"it is blind: its range is {distance:g}, but must be {range_min:g} or more; "
                "uncover it"
            )
            return
        frame = body_pose.place(self.mount, self.platform.base_height)
        half = field_of_view / 2

        def placed(angles: Array) -> Array:
            if distance >= range_max:
                return np.empty((3, 0))
            rays = np.array([np.cos(angles), np.sin(angles), 0 * angles])
            lengths = self._too_close(self._masked(rays), range_min) if too_close else distance
            return frame.apply(rays * lengths)

        count = math.ceil(half * min(max(distance, range_min), self._reach()) / self.CELL)
        arc = placed(np.linspace(-half, half, 2 * count + 1))
        counts = ~self.platform.mask.covers(arc, body_pose) & (arc[2] >= self._floor())
        hits = arc.compress(counts & (distance < self._reach()), axis=1)
        departed = self._departed(hits[0] + 1j * hits[1], complex(frame.x, frame.y), time)

        def misses(columns: Columns) -> Misses:
            x, y, z = frame.undo(np.array([columns.x, columns.y, columns.top]))
            ranges = np.sqrt(x * x + y * y + z * z)
            # It reports what is too close, so any other reading shows the cone empty from its tip.
            gone = ranges <= min(distance, range_max) + self.CELL
            gone &= np.arctan2(np.hypot(y, z), x) * ranges <= half * ranges + self.CELL
            if len(departed):
                gone |= np.isin(self._squares(columns.x + 1j * columns.y), departed)
            return Misses.of(gone)

        spaced = np.append(np.arange(-half, half, self.config.obstacles_angle), half)
        seen = Observation(
            self.config,
            time,
            body_pose,
            hits,
            self.CELL,
            misses,
            has_heights=False,
            is_private=True,
        )
        self._add(seen, frame, lambda: placed(spaced))

    def _departed(self, arc: Points, eye: complex, time: float) -> Points:
        """Follow the echo. Return all its squares, if it has gone while the robot waited."""
        echo = self.state.echo
        if echo and len(arc) and np.abs(echo.arcs - arc[len(arc) // 2]).min() <= _SAME_ECHO:
            if abs(eye - echo.eye) > _STILL:
                echo.eye, echo.since = eye, time
            near = echo.arcs[np.abs(echo.arcs - eye) <= self._reach()]
            echo.arcs, echo.until, echo.misses = np.union1d(near, self._squares(arc)), time, 0
            return arc[:0]
        has_waited = (
            echo and echo.until - echo.since >= _WAITING and abs(eye - echo.eye) <= 2 * _STILL
        )
        if echo and has_waited:
            echo.misses += 1
            if echo.misses < _LEAVING:
                return arc[:0]
        self.state.echo = Echo(self._squares(arc), eye, time, time) if len(arc) else None
        return echo.arcs if echo and has_waited else arc[:0]

    def _squares(self, places: Points) -> Points:
        """Return the centres of the map's squares that some places are in."""
        x, y = np.floor(places.real * (1 / self.CELL)), np.floor(places.imag * (1 / self.CELL))
        return ((x + 0.5) + 1j * (y + 0.5)) * self.CELL

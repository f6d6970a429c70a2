"""Which frame the obstacles are in."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.frames.conversions import Locate
from pwa_safety_filter.supervision.stop import NoSuchFrame, StopRequired

if TYPE_CHECKING:
    from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot

SAVED_MAP_FRAME = "map"
PATIENCE = 3.0
"""Seconds to wait for that frame, before a saved map is taken to be in the odometry's."""


class MapFrame:
    """A saved map is in `map` for good once that frame is seen, and until then in `odom`."""

    def __init__(self, locate: Locate, notify: Callable[[str], None]):
        self._locate, self._notify = locate, notify
        self._first: str | None = None
        self._found: str | None = None
        self._since, self._assuming = math.inf, False

    def frame(self, snapshot: FilterSnapshot) -> str | None:
        """Return the obstacles' frame; None until a message has settled it."""
        named: str | None = snapshot.filter.config.map.frame
        if named:
            return named.lstrip("/")
        if _has_unplaced_map(snapshot):
            return self._found or (self._first if self._assuming else None)
        return snapshot.live.frame if snapshot.live and not len(snapshot.static) else self._first

    def assumption(self, snapshot: FilterSnapshot) -> str:
        """Return what is only assumed about that frame, if anything."""
        if self._found or not (self._assuming and _has_unplaced_map(snapshot)):
            return ""
        return (
            f"No frame '{SAVED_MAP_FRAME}' is known, so the saved map is taken to be in "
            f"'{self._first}', and no guarantee is claimed. Set map.frame to {self._first} if that "
            f"is right, or to {SAVED_MAP_FRAME} to wait for the localisation"
        )

    def settle(self, snapshot: FilterSnapshot, odometry_frame: str, now: float) -> None:
        """Look for the frame, or raise StopRequired while it may yet come."""
        if self._first is None:
            self._first = odometry_frame
        if self._found or not _has_unplaced_map(snapshot):
            return
        self._since, failures = min(self._since, now), []
        prefix = odometry_frame[: odometry_frame.rfind("/") + 1]  # robot1/odom may have robot1/map
        for frame in dict.fromkeys((SAVED_MAP_FRAME, prefix + SAVED_MAP_FRAME)):
            try:
                if frame != odometry_frame:
                    self._locate(frame, odometry_frame, now)
            except StopRequired as stop:
                failures.append(stop)
                continue
            self._found = frame
            if self._assuming:
                self._notify(
                    f"The frame '{frame}' has appeared, and the saved map is in it from now"
                )
            return
        for failure in failures:
            if not isinstance(failure, NoSuchFrame):
                raise failure
            if failure.may_come and not self._assuming and now - self._since < PATIENCE:
                raise StopRequired(
                    StatusWord.WAITING, f"looking for the saved map's frame, '{SAVED_MAP_FRAME}'"
                )
        if not self._assuming:
            self._assuming = True
            self._notify(self.assumption(snapshot))


def _has_unplaced_map(snapshot: FilterSnapshot) -> bool:
    config = snapshot.filter.config
    return not config.map.frame and bool(config.map.file or config.map.keepout_file)

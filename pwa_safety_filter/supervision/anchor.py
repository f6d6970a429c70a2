"""Which frame the obstacles are in."""

from __future__ import annotations

import math
from collections.abc import Callable

from pwa_safety_filter.supervision.frames import Locate
from pwa_safety_filter.supervision.halt import Halt, NoSuchFrame
from pwa_safety_filter.supervision.world import World

SAVED_MAP_FRAME = "map"
PATIENCE = 3.0
"""Seconds to wait for that frame, before a saved map is taken to be in the odometry's."""


class Anchor:
    """A saved map is in `map` for good once that frame is seen, and until then in `odom`."""

    def __init__(self, locate: Locate, tell: Callable[[str], None]):
        self._locate, self._tell = locate, tell
        self._first: str | None = None
        self._found: str | None = None
        self._since, self._assuming = math.inf, False

    def frame(self, world: World) -> str | None:
        """Return the obstacles' frame; None until a message has settled it."""
        named: str | None = world.filter.settings["map.frame"]
        if named:
            return named.lstrip("/")
        if _has_unplaced_map(world):
            return self._found or (self._first if self._assuming else None)
        return world.live.frame if world.live and not len(world.static) else self._first

    def assumption(self, world: World) -> str:
        """Return what is only assumed about that frame, if anything."""
        if self._found or not (self._assuming and _has_unplaced_map(world)):
            return ""
        return (
            f"No frame '{SAVED_MAP_FRAME}' is known, so the saved map is taken to be in "
            f"'{self._first}', and no guarantee is claimed. Set map.frame to {self._first} if that "
            f"is right, or to {SAVED_MAP_FRAME} to wait for the localisation"
        )

    def settle(self, world: World, odometry_frame: str, now: float) -> None:
        """Look for the frame, or raise Halt while it may yet come."""
        if self._first is None:
            self._first = odometry_frame
        if self._found or not _has_unplaced_map(world):
            return
        self._since, failures = min(self._since, now), []
        prefix = odometry_frame[: odometry_frame.rfind("/") + 1]  # robot1/odom may have robot1/map
        for frame in dict.fromkeys((SAVED_MAP_FRAME, prefix + SAVED_MAP_FRAME)):
            try:
                if frame != odometry_frame:
                    self._locate(frame, odometry_frame, now)
            except Halt as halt:
                failures.append(halt)
                continue
            self._found = frame
            if self._assuming:
                self._tell(f"The frame '{frame}' has appeared, and the saved map is in it from now")
            return
        for failure in failures:
            if not isinstance(failure, NoSuchFrame):
                raise failure
            if failure.may_come and not self._assuming and now - self._since < PATIENCE:
                raise Halt("waiting", f"looking for the saved map's frame, '{SAVED_MAP_FRAME}'")
        if not self._assuming:
            self._assuming = True
            self._tell(self.assumption(world))


def _has_unplaced_map(world: World) -> bool:
    settings = world.filter.settings
    return not settings["map.frame"] and bool(settings["map.file"] or settings["map.keepout_file"])

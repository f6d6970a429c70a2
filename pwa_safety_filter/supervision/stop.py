"""The one way in which a tick ends in a stop."""

from __future__ import annotations

from pwa_safety_filter.status import StatusWord


class StopRequired(Exception):
    """Stop the robot. `reason` says why, and what to do. `sensor` names one that is at fault."""

    def __init__(self, status: StatusWord, reason: str, sensor: str | None = None):
        super().__init__(status, reason)
        self.status, self.reason, self.sensor = status, reason, sensor


class NoSuchFrame(StopRequired):
    """Nothing speaks of the target frame. Unless it `may_come`, waiting for it is no use."""

    def __init__(self, reason: str, may_come: bool):
        super().__init__(StatusWord.NO_TRANSFORM, reason)
        self.may_come = may_come

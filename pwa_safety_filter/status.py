"""The words with which a node's status begins. docs/node.md says what to do about each."""

from __future__ import annotations

from enum import Enum, IntEnum


class Level(IntEnum):
    """How much attention a status needs, numbered as in a DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class StatusWord(str, Enum):
    """What a tick came to."""

    PASSED = "passed"
    CORRECTED = "corrected"
    BLOCKED = "blocked"
    ZONE = "zone"
    RECOVERING = "recovering"
    BYPASSED = "bypassed"
    WAITING = "waiting"
    STALE_ODOMETRY = "stale_odometry"
    STALE_COMMAND = "stale_command"
    STALE_MAP = "stale_map"
    STALE_SENSOR = "stale_sensor"
    POOR_LOCALISATION = "poor_localisation"
    MODEL_MISMATCH = "model_mismatch"
    FALLEN = "fallen"
    INVALID_INPUT = "invalid_input"
    NO_TRANSFORM = "no_transform"
    INACTIVE = "inactive"
    STOPPED = "stopped"
    FAULT = "fault"

    def __str__(self) -> str:
        return self.value

    @property
    def level(self) -> Level:
        """The diagnostic level. A word that is listed nowhere below is an error."""
        if self in (StatusWord.PASSED, StatusWord.CORRECTED):
            return Level.OK
        return Level.WARN if self in _WARNINGS else Level.ERROR

    @property
    def lacks_input(self) -> bool:
        """Whether a topic or a transform is missing or late."""
        return self in _LACKING_INPUT


_WARNINGS = {
    StatusWord.BLOCKED,
    StatusWord.ZONE,
    StatusWord.RECOVERING,
    StatusWord.BYPASSED,
    StatusWord.WAITING,
    StatusWord.STALE_COMMAND,
    StatusWord.INACTIVE,
    StatusWord.STOPPED,
}
_LACKING_INPUT = {
    StatusWord.WAITING,
    StatusWord.STALE_ODOMETRY,
    StatusWord.STALE_SENSOR,
    StatusWord.STALE_MAP,
    StatusWord.NO_TRANSFORM,
}

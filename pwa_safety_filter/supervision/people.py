"""Reads the messages of people's detectors and trackers. Another kind is one row of LAYOUTS."""

from __future__ import annotations

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.people import MOST_PEOPLE
from pwa_safety_filter.supervision.frames import components


class Layout(NamedTuple):
    """The fields that hold the list, and each one's position and velocity."""

    people: str
    position: str
    velocity: str | None = None


LAYOUTS = {
    "PoseArray": Layout("poses", "position"),
    "People": Layout("people", "position", "velocity"),
    "TrackedPersons": Layout("tracks", "pose.pose.position", "twist.twist.linear"),
    "Detection3DArray": Layout("detections", "bbox.center.position"),
}


def decode_people(message: Any) -> tuple[Array, Array | None]:
    """Return positions and velocities (3, n) in the message's frame, or raise InputError."""
    layout = next((own for own in LAYOUTS.values() if hasattr(message, own.people)), None)
    if layout is None:
        raise InputError(
            f"its message is a {type(message).__name__}, but must be one of {', '.join(LAYOUTS)}; "
            "convert it"
        )
    people = getattr(message, layout.people)
    if len(people) > MOST_PEOPLE:
        raise InputError(
            f"its message has {len(people)} people, but may have {MOST_PEOPLE}; keep the nearest"
        )

    def column(field: str) -> Array:
        return np.reshape([components(attrgetter(field)(one)) for one in people], (-1, 3)).T

    velocities = column(layout.velocity) if layout.velocity else None
    # A detector that has no velocities leaves them all at zero.
    return column(layout.position), velocities if np.any(velocities) else None

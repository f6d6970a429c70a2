"""A detector or a tracker of people: positions in any order, and perhaps velocities."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import LARGEST, Array
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.source import NO_POINTS, Capture, Reading, SensorState, Source
from pwa_safety_filter.perception.tracking.kalman_tracker import KalmanTracker

MOST_PEOPLE = 500

LEAST_NOISE = 0.03
"""A detected position is never trusted to better than this, m."""


class Layout(NamedTuple):
    """The fields that hold the list, and each one's position and velocity."""

    people: str
    position: str
    velocity: str | None = None


LAYOUTS = {
    "geometry_msgs/PoseArray": Layout("poses", "position"),
    "people_msgs/People": Layout("people", "position", "velocity"),
    "spencer_tracking_msgs/TrackedPersons": Layout(
        "tracks", "pose.pose.position", "twist.twist.linear"
    ),
    "vision_msgs/Detection3DArray": Layout("detections", "bbox.center.position"),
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
        return np.reshape(
            [attrgetter("x", "y", "z")(attrgetter(field)(one)) for one in people], (-1, 3)
        ).T

    velocities = column(layout.velocity) if layout.velocity else None
    # A detector that has no velocities leaves them all at zero.
    return column(layout.position), velocities if np.any(velocities) else None


@dataclass
class PeopleState(SensorState):
    """Adds the tracks."""

    tracker: KalmanTracker = field(default_factory=KalmanTracker)


class PeopleSource(Source):
    """People are predicted, and leave nothing in the local map."""

    MESSAGES = tuple(LAYOUTS)

    STATE = PeopleState
    SHOWS_SPACE = False
    TAKES_MAP_FRAME = True
    state: PeopleState

    def read(self, message: Any, capture: Capture) -> None:
        """Take any message of LAYOUTS."""
        try:
            positions, velocities = decode_people(message)
        except InputError as error:
            self.refuse(str(error))
        frame = capture.start.place(capture.frame or self.mount, self.platform.base_height)
        # In a frame that moves with the robot, trackers disagree on what a velocity is relative to.
        in_odometry = None
        if velocities is not None and capture.frame_is_fixed:
            in_odometry = frame.rotation.dot(velocities)[:2].T
        self.observe(frame.apply(positions)[:2].T, in_odometry, capture.time)

    def observe(self, positions: ArrayLike, velocities: ArrayLike | None, time: float) -> None:
        """Take rows (x, y) in the odometry's frame, in m and m/s."""
        places = self._checked(positions, "positions")
        speeds = None if velocities is None else self._checked(velocities, "velocities")
        if speeds is not None and len(speeds) != len(places):
            self.refuse(
                f"there are {len(speeds)} velocities, but must be one for each of the "
                f"{len(places)} positions; give all or none"
            )
        self.state.tracker.update(places, speeds, time, max(self.config.noise, LEAST_NOISE))
        self.state.tracked = self.state.tracker.tracked()
        self._accept(Reading(time, BodyPose(0.0, 0.0, 0.0), NO_POINTS, lambda: NO_POINTS))

    def _checked(self, rows: Any, name: str) -> Points:
        try:
            given = np.asarray(rows)
        except ValueError:
            given = np.empty(1)
        if given.ndim and not len(given):
            return np.empty(0, complex)
        if given.shape[1:] != (2,) or given.dtype.kind not in "fiu" or len(given) > MOST_PEOPLE:
            self.refuse(
                f"{name} has the shape {given.shape} and the type {given.dtype}, but must be at "
                f"most {MOST_PEOPLE} rows of the numbers x, y; reshape it, or keep the nearest"
            )
        largest = np.abs(given).max()
        if not largest <= LARGEST:
            self.refuse(
                f"{name} has the value {largest:g}, but must be finite and no larger than "
                f"{LARGEST:g}; check the detector"
            )
        return given.dot((1, 1j))

"""For each type of sensor, how anything with its message's fields becomes a reading."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.cloud import Cloud
from pwa_safety_filter.perception.people import People
from pwa_safety_filter.perception.pointcloud2 import decode
from pwa_safety_filter.perception.ranger import Ranger
from pwa_safety_filter.perception.scan import Scan
from pwa_safety_filter.perception.stance import Stance
from pwa_safety_filter.spatial import Placement
from pwa_safety_filter.supervision.people import decode_people

_LONGEST_SWEEP = 0.3  # s; a longer one is a driver's slip


class Taken(NamedTuple):
    """When a message was measured, and how the body stood as it began and ended."""

    time: float
    stance: Stance
    end: Stance | None
    frame: Placement | None
    """The message's frame in the body frame, if that is the odometry's or the body's own."""
    fixed: bool = False
    """Whether that frame stands still."""


class Reader(NamedTuple):
    """`message` is the ROS type. A `heavy` one is read on another thread."""

    message: str
    read: Callable[[Any, Any, Taken], None]  # (source, message, taken)
    duration: Callable[[Any], float] = lambda message: 0.0
    heavy: bool = False


def _scan(source: Scan, message: Any, taken: Taken) -> None:
    layout, span = (
        (message.angle_min, message.angle_increment),
        (message.range_min, message.range_max),
    )
    source.observe(message.ranges, *layout, taken.stance, taken.time, *span, taken.end)


def _sweep(message: Any) -> float:
    duration = float(message.time_increment) * (len(message.ranges) - 1)
    return duration if 0 < duration <= _LONGEST_SWEEP else 0.0


def _cloud(source: Cloud, message: Any, taken: Taken) -> None:
    try:
        points = decode(message)
    except InputError as error:
        source.refuse(str(error))
    source.observe(points, taken.stance, taken.time, taken.frame)


def _range(source: Ranger, message: Any, taken: Taken) -> None:
    span = message.min_range, message.max_range
    source.observe(message.range, message.field_of_view, taken.stance, taken.time, *span)


def _people(source: People, message: Any, taken: Taken) -> None:
    try:
        positions, velocities = decode_people(message)
    except InputError as error:
        source.refuse(str(error))
    frame = taken.stance.place(taken.frame or source.mount, source.carrier.base_height)
    # In a frame that moves with the robot, trackers disagree on what a velocity is relative to.
    given = frame.rotation.dot(velocities)[:2].T if velocities is not None and taken.fixed else None
    source.observe(frame.apply(positions)[:2].T, given, taken.time)


READERS = {
    "scan": Reader("LaserScan", _scan, _sweep),
    "pointcloud": Reader("PointCloud2", _cloud, heavy=True),
    "range": Reader("Range", _range),
    "people": Reader("PoseArray", _people),
}

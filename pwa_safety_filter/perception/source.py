"""What all types of sensor share: a mount, a watchdog, and the way into the local map.

A type is one module in `sources/`, named as in `sensors.<name>.type`, with one subclass of Source.
"""

from __future__ import annotations

import importlib
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar, NamedTuple, NoReturn

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se3 import IDENTITY, BodyPose, Transform3D
from pwa_safety_filter.parameters.schema.sensors import SOURCES_PACKAGE, SensorConfig
from pwa_safety_filter.perception.attached_returns import NEAR, AttachedReturns
from pwa_safety_filter.perception.local_map.local_map import LocalMap, MapRules
from pwa_safety_filter.perception.local_map.observation import Observation
from pwa_safety_filter.perception.outlier_filter import OutlierFilter
from pwa_safety_filter.perception.tracking.kalman_tracker import NO_OBJECTS, TrackedObjects
from pwa_safety_filter.perception.tracking.motion_detector import MotionDetector
from pwa_safety_filter.perception.tracking.range_view import Beams

NO_POINTS = np.empty((3, 0))
_PASSING_ROOM = 0.22  # m beside the body that must be seen to be free, for the robot to pass
_NARROW = math.radians(80)  # a view of less than this to each side cannot show that from close by


class Platform(NamedTuple):
    """The robot, as its sensors need to know it."""

    body: Footprint
    mask: Footprint  # the body and the legs
    base_height: float  # of the body frame above the floor, m
    rules: MapRules | None  # None if only zones read the sensors, which need no map


class Reading(NamedTuple):
    """One usable reading. Points are (3, n) in the odometry's frame, with z from the floor."""

    time: float
    body_pose: BodyPose
    hits: Array
    """The obstacles within the map: no floor, no part of the robot and no outliers."""
    returns: Callable[[], Array]
    """Places all of its returns, at any range or height."""


class Capture(NamedTuple):
    """When a message was measured, and where the body was."""

    time: float  # s, on the filter's clock
    start: BodyPose
    end: BodyPose | None
    """The body's pose at the array's last beam, if the beams left one after the other."""
    frame: Transform3D | None
    """The message's frame in the body frame, unless that is the sensor's own."""
    frame_is_fixed: bool = False
    """Whether that frame stands still in the world."""
    others: tuple[tuple[BodyPose, BodyPose], ...] = ()
    """Samples of what else `start` and `end` may have been, where the timing is in doubt."""
    camera_info: Any = None
    """The newest CameraInfo, for a source that needs one."""


@dataclass
class SensorState:
    """What one sensor has learnt, besides the map. It outlives a change of map or parameters."""

    outliers: OutlierFilter = field(default_factory=OutlierFilter)
    attached: AttachedReturns = field(default_factory=AttachedReturns)
    motion: MotionDetector = field(default_factory=MotionDetector)
    tracked: TrackedObjects = NO_OBJECTS
    latest: Reading | None = None
    empty_since: float | None = None
    """The time of the first of the readings with no return, if the last was one."""
    located_mount: Transform3D = IDENTITY
    """The sensor in the body frame as tf2 has it, for want of a `pose`."""
    trouble: str = ""
    """Why the last reading was of no use, and the remedy."""
    refusal: str = ""
    """The same for the last malformed reading, until it has been logged."""

    def __deepcopy__(self, memo: dict[int, Any]) -> SensorState:
        # Shared and never copied, since a worker thread may be adding a reading just now.
        return self


class Source(ABC):
    """A sensor's rules. What it learns goes into `state`.

    One thread may read a message while another calls `fault` and `tracked`.
    """

    MESSAGES: ClassVar[tuple[str, ...]]
    """The ROS types that `read` takes, as package/Name."""

    STATE: ClassVar[type[SensorState]] = SensorState
    SHOWS_SPACE: ClassVar[bool] = True
    """Whether its readings show where there is room to walk."""
    IS_SLOW_TO_READ: ClassVar[bool] = False
    """Whether the node reads its messages on a worker thread."""
    HAS_HEIGHT_BAND: ClassVar[bool] = False
    """Whether only returns from `min_height` to `max_height` count for zones."""
    STARTS_AT_FRAME: ClassVar[bool] = False
    """Whether its beams start at the origin of a message's frame, whichever frame that is."""
    TAKES_MAP_FRAME: ClassVar[bool] = False
    """Whether its messages may be in the map's frame."""
    NEEDS_CAMERA_INFO: ClassVar[bool] = False
    """Whether a message can be read only once a CameraInfo has come."""
    QUEUE: ClassVar[int] = 1
    """How many messages may wait to be read. Over 1, a message does not replace the one before."""
    IS_TAKEN_SERIALISED: ClassVar[bool] = False
    """Whether its messages are taken as CDR bytes, and go through `deserialise`."""

    def __init__(
        self,
        config: SensorConfig,
        platform: Platform,
        state: SensorState | None,
        local_map: LocalMap,
    ):
        self.name, self.config, self.platform, self.map = config.name, config, platform, local_map
        self._mount = Transform3D.of(config.pose) if config.pose else None
        self._follows_motion = config.track and self.SHOWS_SPACE
        self.state = state if type(state) is self.STATE and config.enabled else self.STATE()

    @abstractmethod
    def read(self, message: Any, capture: Capture) -> None:
        """Take anything with the fields of one of MESSAGES. A usable one ends in `_add`."""

    @staticmethod
    def deserialise(data: bytes) -> Any:
        """Return what `read` takes from a message's bytes, or raise InputError."""
        raise InputError("its type takes no serialised messages; deserialise them")

    @staticmethod
    def duration(message: Any) -> float | None:
        """Return the seconds from a message's first beam to its last; None if it is no sweep."""
        return None

    @property
    def mount(self) -> Transform3D:
        """The sensor in the body frame, with z from the floor."""
        return self._mount or self.state.located_mount

    @property
    def half_view(self) -> float:
        """How far it sees to the narrower side of straight ahead, rad."""
        return math.pi

    @property
    def least_range(self) -> float:
        """Nothing nearer gives a return, m."""
        return self.config.min_range

    def look_ahead(self) -> float:
        """Return how far ahead of the body's origin its view spans a way for the robot, m.

        That is 0 for a wide view, and infinite for one that does not look ahead.
        """
        half = self.half_view
        if half >= _NARROW or not half:
            return 0.0 if half else math.inf
        width = self.platform.body.width / 2 + _PASSING_ROOM + abs(self.mount.y)
        return self.mount.x + max(width / math.tan(half), self.least_range + 0.15)

    def tracked(self) -> TrackedObjects:
        """Return what it has seen to move, as of its last reading."""
        tracked = self.state.tracked if self.config.tracks_people else NO_OBJECTS
        return tracked._replace(radii=np.full(len(tracked.numbers), self.config.radius))

    def fault(self, now: float) -> str | None:
        """Say why this sensor calls for a stop, if it does."""
        latest, timeout = self.state.latest, self.config.timeout
        if not self.config.enabled or timeout == math.inf:
            return None
        if len(attached := self.state.attached.found):
            x, y = attached[0].real, attached[0].imag
            return (
                f"sensor {self.name} has returns that travel with the body, such as at ({x:.2f}, "
                f"{y:.2f}) m; clean its window, or cover that part of the robot with "
                f"perception.mask"
            )
        if (since := self.state.empty_since) is not None and now - since > timeout:
            return (
                f"sensor {self.name} is blind, with no return for {now - since:.2f} s; uncover it"
            )
        if latest and abs(now - latest.time) <= timeout + 1e-9:
            return None
        what = "has given no usable reading"
        if latest:
            what += f" for {now - latest.time:.2f} s, and its timeout is {timeout:g} s"
        remedy = self.state.trouble or "check its driver and its topic"
        return f"sensor {self.name} {what}; {remedy}"

    def complain(self, trouble: str) -> None:
        """Note why a reading was of no use, and the remedy, for `fault` to tell."""
        self.state.trouble = trouble

    def refuse(self, trouble: str) -> NoReturn:
        """The same for a malformed reading, which raises InputError."""
        self.state.trouble = self.state.refusal = trouble
        raise InputError(f"sensor {self.name}: {trouble}")

    def pop_refusal(self) -> str:
        """Return the last refusal since this was asked, if there was one."""
        refusal, self.state.refusal = self.state.refusal, ""
        return refusal

    def _reach(self) -> float:
        """Return the range beyond which no return is within the map, m."""
        x, y, z = self.mount[:3]  # a tilt turns its height into a sideways offset
        radius = self.platform.rules.radius if self.platform.rules else 0.0
        return radius + math.hypot(x, y, z - self.platform.base_height)

    def _floor(self) -> float:
        """Return the height under which a sensor that looks along the floor has hit it, m."""
        own = self.mount.z  # zero if the height was not given
        return min(self.config.min_height, own / 2) if own > 0 else -math.inf

    def _masked(self, rays: Array) -> tuple[Array, Array]:
        """Return the ranges between which the sensor's rays (3, n) are on the robot."""
        return self.platform.mask.crossings(self.mount.origin, np.dot(self.mount.rotation, rays))

    def _too_close(self, masked: tuple[Array, Array], range_min: float) -> Array:
        """Return the ranges to assume where something is too close to measure: the worst."""
        enters, leaves = masked
        return np.minimum(np.where(enters > 0, 0.0, leaves) + 0.01, range_min)

    def _follow(
        self, points: Array, solid: Mask, eye: Transform3D, body_pose: BodyPose, time: float
    ) -> None:
        """Find what moves, from where all beams ended (3, n). The `solid` ones hit an obstacle."""

        outside = ~self.platform.mask.covers(points, body_pose)
        ends = points[0] + 1j * points[1]
        beams = Beams(ends[solid & outside], ends[solid & ~outside], ends[~solid & outside])
        self.state.tracked = self.state.motion.update(
            time, complex(eye.x, eye.y), body_pose.yaw, beams
        )

    def _add(self, seen: Observation, eye: Transform3D, returns: Callable[[], Array]) -> None:
        """Put a reading from `eye` into the map. `returns` is as in a Reading."""
        if rules := self.platform.rules:
            look_ahead, attached = self.look_ahead(), self.state.attached
            self.map.add(rules, seen, look_ahead if look_ahead < math.inf else 0.0)
            if self.SHOWS_SPACE:
                attached.update(seen.hits, eye, seen.body_pose)
            if len(attached.found):
                self.map.erase(rules, attached.places(seen.body_pose), NEAR / 2)
        self._accept(Reading(seen.time, seen.body_pose, seen.hits, returns))

    def _accept(self, reading: Reading) -> None:
        """Note a usable reading."""
        self.state.latest, self.state.trouble, self.state.empty_since = reading, "", None

    def _accept_nothing(self, reading: Reading) -> None:
        """Note a reading with no return. It is no evidence, and if it lasts the sensor is blind."""
        since = self.state.empty_since
        self._accept(reading)
        if self.platform.rules:
            self.state.empty_since = reading.time if since is None else since


@cache
def source_class(sensor_type: str) -> type[Source]:
    """Return the class for a value of `sensors.<name>.type`."""
    module = importlib.import_module(f"{SOURCES_PACKAGE}.{sensor_type}")
    classes = (it for _, it in inspect.getmembers(module, inspect.isclass))
    # The module comes first: Python 3.10 lists an imported type alias, which issubclass refuses.
    (own,) = (it for it in classes if it.__module__ == module.__name__ and issubclass(it, Source))
    return own


def message_names(sensor_type: str) -> tuple[str, ...]:
    """Return the ROS types of a sensor's messages, without their packages."""
    return tuple(name.partition("/")[2] for name in source_class(sensor_type).MESSAGES)

"""Dates and places the sensors' messages. One whose pose or transform is late waits for it."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, NamedTuple

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D
from pwa_safety_filter.perception.sensor_set import SensorSet
from pwa_safety_filter.perception.source import Capture, Source
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.frames.body_pose import BodyPoseLookup
from pwa_safety_filter.supervision.frames.conversions import seconds
from pwa_safety_filter.supervision.frames.map_frame import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.supervision.sweep_timer import Sweep, SweepTimer, Timing

_MOST_WAITING = 8


BodyAt = Callable[[float, float, bool], "Transform3D | None"]
"""(now, moment, whether that is on the odometry's clock) to the body in the odometry's frame.

It gives None for a moment that is not known yet, and may raise StopRequired.
"""


class _NotYetError(Exception):
    """Something that a message needs has not come, as is usual for a moment."""


class _Waiting(NamedTuple):
    message: Any
    arrival: float


class _Dating(NamedTuple):
    time: float  # on this clock
    moment: float  # at which to look the body's pose up
    by_stamp: bool  # whether `moment` is on the odometry's own clock


class SensorSync:
    """With a `worker`, clouds are read there, and one that comes meanwhile replaces the last."""

    def __init__(self, poses: BodyPoseLookup, body_at: BodyAt, worker: Executor | None = None):
        self._poses, self._body_at, self._worker = poses, body_at, worker
        self.follows_odometry = True
        """Whether `body_at` is in the odometry's frame, and not just the body's own."""
        self._waiting: dict[str, deque[_Waiting]] = {}
        self._reading: dict[str, Future[None]] = {}
        self._statuses: dict[str, StatusWord] = {}  # that of each sensor's trouble
        self._unplaced_since: dict[str, float] = {}
        self._timers: dict[str, SweepTimer] = defaultdict(SweepTimer)
        self._camera_infos: dict[str, Any] = {}

    def receive_camera_info(self, name: str, message: Any) -> None:
        """Take a depth camera's CameraInfo. It holds until the next, however late that is."""
        self._camera_infos[name] = message

    def receive(self, sensors: SensorSet, now: float, name: str, message: Any) -> None:
        """Take anything with the fields of that sensor's message, or else its bytes."""
        if isinstance(message, bytes):
            source = sensors.sources[name]
            try:
                message = source.deserialise(message)
            except InputError as error:
                with suppress(InputError):
                    source.refuse(str(error))
                return
        if name not in self._waiting:
            self._waiting[name] = deque(maxlen=max(sensors.sources[name].QUEUE, _MOST_WAITING))
        self._waiting[name].append(_Waiting(message, now))
        self.poll(sensors, now)

    @property
    def has_unplaced(self) -> bool:
        """Whether a message waits to be read."""
        return any(self._waiting.values())

    def poll(self, sensors: SensorSet, now: float) -> None:
        """Read each sensor's newest message that can be placed by now, or all if it has a queue."""
        for name, waiting in self._waiting.items():
            if not waiting or (name in self._reading and not self._reading[name].done()):
                continue
            source = sensors.sources[name]
            while waiting and not 0 <= now - waiting[0].arrival <= source.config.timeout:
                waiting.popleft()
            if source.QUEUE > 1:
                for _ in range(len(waiting)):
                    if not self._try(source, oldest := waiting.popleft(), now):
                        waiting.append(oldest)
                continue
            for newer, entry in enumerate(reversed(waiting)):
                if self._try(source, entry, now):
                    while len(waiting) > newer:
                        waiting.popleft()
                    break

    def _try(self, source: Source, entry: _Waiting, now: float) -> bool:
        """Read a message if it can be placed, and else note why not. Tell whether it could."""
        name, (message, arrival) = source.name, entry
        try:
            capture = self._place(source, message, arrival, now)
        except _NotYetError as lack:
            since = self._unplaced_since.setdefault(name, now)
            if source.state.latest or abs(now - since) > source.config.timeout:
                self._statuses[name] = StatusWord.STALE_SENSOR
                source.complain(str(lack))
            return False
        except StopRequired as stop:
            self._statuses[name] = stop.status
            source.complain(stop.reason)
            return False
        self._unplaced_since.pop(name, None)
        self._statuses[name] = StatusWord.STALE_SENSOR
        if self._worker and source.IS_SLOW_TO_READ:
            self._reading[name] = self._worker.submit(_read, source, message, capture)
        else:
            _read(source, message, capture)
        return True

    def check(self, sensors: SensorSet, now: float) -> None:
        """Set the sensors' clock, and raise StopRequired for one that is silent, blind or lost."""
        sensors.now = now
        self.poll(sensors, now)
        for name, source in sensors.sources.items():
            if reason := source.fault(now):
                untried = source.state.latest is None and not source.state.trouble
                status = self._statuses.get(name, StatusWord.STALE_SENSOR)
                raise StopRequired(StatusWord.WAITING if untried else status, reason, name)

    def _place(self, source: Source, message: Any, arrival: float, now: float) -> Capture:
        """Find the source's mount, and when and where a message was measured."""
        time, moment, by_stamp = self._date(source, seconds(message.header.stamp), arrival)
        likely, others = Timing()
        if (duration := source.duration(message)) is not None:
            likely, others = self._timers[source.name].timing(
                source.config, duration, time, arrival
            )
        bodies: dict[float, Transform3D] = {}
        for offset in {offset for sweep in (likely, *others) for offset in sweep}:
            if (found := self._body_at(now, moment + offset, by_stamp)) is None:
                raise _NotYetError("no odometry is from the time of its stamps; check the clocks")
            bodies[offset] = found
        body = bodies[likely.first]
        poses, name = self._poses, message.header.frame_id.lstrip("/")
        lift = Transform3D(z=source.platform.base_height)
        fixed = self._fixed_frame(source, name, now)
        frame = (
            lift @ body.inverse() @ fixed if fixed else lift if name == poses.body_frame else None
        )
        if source.config.pose is None:
            if not name:
                reason = f"its messages name no frame; set sensors.{source.name}.pose"
                raise StopRequired(StatusWord.NO_TRANSFORM, reason)
            if frame:
                source.state.located_mount = frame if source.STARTS_AT_FRAME else lift
            else:
                source.state.located_mount = lift @ self._mount(source, poses.body_frame, name, now)
        info = self._camera_infos.get(source.name)
        if source.NEEDS_CAMERA_INFO and info is None:
            topic = source.config.info_topic_beside(source.config.topic_name)
            raise _NotYetError(
                f"no CameraInfo has come on {topic}; publish it, or set "
                f"sensors.{source.name}.info_topic"
            )

        def ends(sweep: Sweep) -> tuple[BodyPose, BodyPose]:
            return BodyPose.of(bodies[sweep.first]), BodyPose.of(bodies[sweep.last])

        (first, last), measured = ends(likely), min(time + max(likely), arrival)
        end = last if duration else None
        return Capture(measured, first, end, frame, bool(fixed), tuple(map(ends, others)), info)

    def _fixed_frame(self, source: Source, name: str, now: float) -> Transform3D | None:
        """Return a frame in the levelled frame of the odometry, if it stands still there."""
        poses = self._poses
        odometry_frame = poses.odometry_frame if self.follows_odometry else None
        if name == odometry_frame:
            return poses.level
        if source.TAKES_MAP_FRAME and _is_map(name, poses.config.map.frame):
            # By way of the body, the turn since the stamp would swing them all round it.
            return poses.level @ Transform3D.of(poses.locate(odometry_frame or "", name, now))
        return None

    def _mount(self, source: Source, body_frame: str, name: str, now: float) -> Transform3D:
        try:
            return Transform3D.of(self._poses.locate(body_frame, name, now))
        except StopRequired as stop:
            raise StopRequired(
                StatusWord.NO_TRANSFORM, f"{stop.reason}; or set sensors.{source.name}.pose"
            ) from None

    def _date(self, source: Source, stamp: float, arrival: float) -> _Dating:
        """Find out which clock a message is stamped by."""
        timeout, lead = source.config.timeout, self._poses.clock_lead
        if source.config.stamps == "arrival":
            return _Dating(arrival, arrival, False)
        if lead is not None:
            time = stamp + lead
            if stamp and abs(arrival - time) <= timeout:  # it shares the odometry's own clock
                return _Dating(time, stamp, True)
        if abs(arrival - stamp) > timeout:
            raise StopRequired(
                StatusWord.STALE_SENSOR,
                f"its stamps are {abs(arrival - stamp):.3g} s "
                f"{'behind' if stamp < arrival else 'ahead of'} this node's clock; check "
                f"use_sim_time, or set sensors.{source.name}.stamps to arrival",
            )
        return _Dating(stamp, stamp, False)


def _is_map(frame: str, named: str | None) -> bool:
    is_named = frame == (named or "").lstrip("/")
    return bool(frame) and (is_named or frame.rpartition("/")[2] == SAVED_MAP_FRAME)


def _read(source: Source, message: Any, capture: Capture) -> None:
    try:
        with suppress(InputError):  # the source has noted why
            source.read(message, capture)
    except Exception as error:
        source.complain(f"reading it failed with {type(error).__name__}: {error}")

"""Dates and places the sensors' messages. One whose pose or transform is late waits for it."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, NamedTuple

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.senses import Perception
from pwa_safety_filter.perception.source import Source
from pwa_safety_filter.perception.stance import Stance
from pwa_safety_filter.robot.sight import STALE_SENSOR
from pwa_safety_filter.spatial import Placement
from pwa_safety_filter.supervision.anchor import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.frames import Locate, seconds
from pwa_safety_filter.supervision.halt import Halt
from pwa_safety_filter.supervision.readers import READERS, Taken

_MOST_WAITING = 8


class Frames(NamedTuple):
    """The frames of the body and of the odometry, and how one has moved in the other."""

    body: str
    level: Placement
    """The rotation that levels the odometry's frame."""
    odometry: str | None
    body_at: Callable[[float, bool], Placement | None]
    """As `Trail.at`. It may raise Halt."""
    lead: float | None
    """This clock less the odometry's, if that has one of its own."""
    map: str | None = None
    """The obstacles' frame, if one is named."""


class Sensing:
    """With a `worker`, clouds are read there, and one that comes meanwhile replaces the last."""

    def __init__(
        self, frames: Callable[[], Frames], locate: Locate, worker: Executor | None = None
    ):
        self._frames, self._locate, self._worker = frames, locate, worker
        self._waiting: dict[str, deque[tuple[Any, float]]] = defaultdict(
            lambda: deque(maxlen=_MOST_WAITING)
        )
        self._reading: dict[str, Future[None]] = {}
        self._words: dict[str, str] = {}  # the status word that each sensor's trouble has

    def receive(self, senses: Perception, now: float, name: str, message: Any) -> None:
        """Take anything with the fields of that sensor's message."""
        self._waiting[name].append((message, now))
        self.poll(senses, now)

    def poll(self, senses: Perception, now: float) -> None:
        """Read each sensor's newest message that can be placed by now."""
        for name, waiting in self._waiting.items():
            if not waiting or (name in self._reading and not self._reading[name].done()):
                continue
            source = senses.sources[name]
            while waiting and not 0 <= now - waiting[0][1] <= source.options["timeout"]:
                waiting.popleft()
            for newer, (message, arrival) in enumerate(reversed(waiting)):
                try:
                    taken = self._place(source, message, arrival, now)
                except Halt as halt:
                    self._words[name] = halt.word
                    source.complain(halt.cause)
                    continue
                while len(waiting) > newer:
                    waiting.popleft()
                self._words[name] = STALE_SENSOR
                if self._worker and READERS[source.options["type"]].heavy:
                    self._reading[name] = self._worker.submit(_read, source, message, taken)
                else:
                    _read(source, message, taken)
                break

    def check(self, senses: Perception, now: float) -> None:
        """Set the senses' clock, and raise Halt for a sensor that is silent, blind or unplaced."""
        senses.now = now
        self.poll(senses, now)
        for name, source in senses.sources.items():
            if cause := source.fault(now):
                untried = source.latest is None and not source.trouble
                raise Halt("waiting" if untried else self._words.get(name, STALE_SENSOR), cause)

    def _place(self, source: Source, message: Any, arrival: float, now: float) -> Taken:
        """Set the source's mount, and return how the message was taken; or raise Halt."""
        body_frame, level, odometry_frame, body_at, lead, map_frame = self._frames()
        duration = READERS[source.options["type"]].duration(message)
        time, moment, by_stamp = self._date(
            source, seconds(message.header.stamp), arrival, duration, lead
        )
        body, end = body_at(moment, by_stamp), body_at(moment + duration, by_stamp)
        if body is None or end is None:
            raise Halt(STALE_SENSOR, "no odometry is from the time of its stamps; check the clocks")
        # A footprint frame is on the floor already.
        lift = Placement(z=0.0 if "footprint" in body_frame else source.carrier.base_height)
        name, frame = message.header.frame_id.lstrip("/"), None
        fixed = name == odometry_frame
        if fixed:
            frame = lift @ body.inverse() @ level
        elif source.options["type"] == "people" and _is_map(name, map_frame):
            # By way of the body, the turn since the stamp would swing them all round it.
            in_odometry = Placement.of(self._locate(odometry_frame or "", name, now))
            frame, fixed = lift @ body.inverse() @ level @ in_odometry, True
        elif name == body_frame:
            frame = lift
        if source.options["pose"] is None:
            if not name:
                cause = f"its messages name no frame; set sensors.{source.name}.pose"
                raise Halt("no_transform", cause)
            source.mount = lift if frame else lift @ self._mount(source, body_frame, name, now)
            if frame and source.options["type"] in ("scan", "range"):
                source.mount = frame  # their beams start at the frame's origin
        last = Stance.of(end) if duration else None
        return Taken(min(time + duration, arrival), Stance.of(body), last, frame, fixed)

    def _mount(self, source: Source, body_frame: str, name: str, now: float) -> Placement:
        try:
            return Placement.of(self._locate(body_frame, name, now))
        except Halt as halt:
            raise Halt("no_transform", f"{halt.cause}; or set sensors.{source.name}.pose") from None

    def _date(
        self, source: Source, stamp: float, arrival: float, duration: float, lead: float | None
    ) -> tuple[float, float, bool]:
        """Return the time on this clock, and the moment and the clock to look up in the trail."""
        timeout = source.options["timeout"]
        if source.options["stamps"] == "arrival":
            return arrival - duration, arrival - duration, False
        if lead is not None:
            time = stamp + lead
            if stamp and abs(arrival - time) <= timeout:  # it shares the odometry's own clock
                return time, stamp, True
        if abs(arrival - stamp) > timeout:
            raise Halt(
                STALE_SENSOR,
                f"its stamps are {abs(arrival - stamp):.3g} s "
                f"{'behind' if stamp < arrival else 'ahead of'} this node's clock; check "
                f"use_sim_time, or set sensors.{source.name}.stamps to arrival",
            )
        return stamp, stamp, False


def _is_map(frame: str, named: str | None) -> bool:
    is_named = frame == (named or "").lstrip("/")
    return bool(frame) and (is_named or frame.rpartition("/")[2] == SAVED_MAP_FRAME)


def _read(source: Source, message: Any, taken: Taken) -> None:
    try:
        with suppress(InputError):  # the source has noted why
            READERS[source.options["type"]].read(source, message, taken)
    except Exception as error:
        source.complain(f"reading it failed with {type(error).__name__}: {error}")

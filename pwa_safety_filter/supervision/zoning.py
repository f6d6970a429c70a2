"""Gives the zones their points and shapes, and the speed mask the robot's place."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import ConfigurationError, SafetyFilterError
from pwa_safety_filter.maps.grid import Grid
from pwa_safety_filter.maps.occupancy import read_map
from pwa_safety_filter.maps.polygons import checked_polygon
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.parameters.kinds import Number, Rows
from pwa_safety_filter.parameters.zones import zone_sensors
from pwa_safety_filter.perception.senses import Perception
from pwa_safety_filter.perception.source import Source
from pwa_safety_filter.perception.stance import Stance
from pwa_safety_filter.robot.sight import STALE_SENSOR
from pwa_safety_filter.spatial import IDENTITY, Placement
from pwa_safety_filter.supervision.anchor import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.decision import Curb
from pwa_safety_filter.supervision.frames import seconds
from pwa_safety_filter.supervision.halt import Halt
from pwa_safety_filter.zones.shapes import Circle, Polygon
from pwa_safety_filter.zones.speed_mask import SpeedMask
from pwa_safety_filter.zones.zone import Zone

BodyIn = Callable[[str, float, float], Placement]
"""(frame, now, moment) to the body in that frame, then or as lately as is known. May raise Halt."""

_LOG = logging.getLogger(__name__)
_OUTLINE, _RADIUS = Rows("x,y", 3), Number(0, 1000)


class Zoning:
    """The zones and the speed mask of some settings. `tell` is given what the user should know."""

    def __init__(self, settings: Settings, body_in: BodyIn, tell: Callable[[str], None]):
        self.settings, self._body_in, self._tell = settings, body_in, tell
        self.zones = {name: Zone(name, settings) for name in settings["polygons"] or ()}
        for name, rows in settings.items():
            if name.split(".")[0] in self.zones and name.endswith(".points") and rows:
                _check_outline(rows, name)
        self.points: dict[str, Array] = {}
        """What the zones last saw of each sensor: (3, n) in the body frame, z from the floor."""
        self.mask: SpeedMask | None = None
        if settings["speed_mask.file"]:
            frame = settings["speed_mask.frame"] or settings["map.frame"] or SAVED_MAP_FRAME
            self.receive_mask(read_map(settings["speed_mask.file"]), frame)
        self._sensors = zone_sensors(settings) if self.zones else []
        self._received: dict[str, Any] = {}  # each zone's last message
        self._footprints: dict[str, Any] = {}  # the message that its shape was last made from
        self._beyond_span: dict[str, str] = {}
        self._uncovered: set[str] = set()

    def reconfigured(self, settings: Settings) -> Zoning:
        """Return the same under other settings, with all that it has received."""
        new = Zoning(settings, self._body_in, self._tell)
        new._received, new._beyond_span = self._received, self._beyond_span
        for name, zone in self.zones.items():
            if name in new.zones and new.zones[name].options == zone.options:
                new.zones[name] = zone
        if self.mask and settings["speed_mask.topic"]:
            new.receive_mask(self.mask.grid, self.mask.frame)
        return new

    def summary(self) -> str:
        """Return the zones and the speed mask in sentences, if there are any."""
        zones = ", ".join(f"{name} ({zone.action})" for name, zone in self.zones.items())
        mask = self.settings["speed_mask.file"] or self.settings["speed_mask.topic"]
        return f"Zones: {zones}. " * bool(zones) + f"Speed mask: {mask}. " * bool(mask)

    def release(self) -> None:
        """Forget which zones have fired."""
        for zone in self.zones.values():
            zone.release()

    def receive_shape(self, name: str, message: Any) -> None:
        """Take a zone's PolygonStamped or Float32. A bad one stops the robot."""
        self._received[name] = message

    def receive_mask(self, grid: Grid, frame: str) -> None:
        """Take the speed mask, or raise ConfigurationError."""
        self.mask = SpeedMask(grid, frame.lstrip("/"), self.settings)

    def note_reading(self, name: str, message: Any) -> None:
        """Since Humble, Nav2 takes a range outside its span for a fault, and not for free space."""
        settings = self.settings
        if settings.get(f"{name}.type") == "range" and settings["nav2_distribution"] != "humble":
            self._beyond_span.pop(name, None)
            if not message.min_range <= message.range <= message.max_range:
                self._beyond_span[name] = (
                    f"sensor {name} reads {message.range:g}, outside its span of "
                    f"{message.min_range:g} to {message.max_range:g}; have it send max_range for "
                    f"no echo, or list it as sensors.{name} and not in observation_sources"
                )

    def curb(self, now: float, command: Vector, senses: Perception | None, stance: Stance) -> Curb:
        """Return what is left of a command for a body at `stance`, or raise Halt."""
        sources = [senses.sources[name] for name in self._sensors] if senses else []
        self.points = {source.name: self._points(source, stance) for source in sources}
        best = self._by_place(now, command)
        for zone in self.zones.values() if self.settings["zones_enabled"] else ():
            if not zone.options["enabled"] or zone.action == "none":
                continue
            x, y, _ = np.hstack(
                [self.points[k] for k in zone.options["sources_names"] or self.points]
            )
            share = zone.share(self._shape(zone, now, command), x + 1j * y, command)
            if zone.action == "stop" and not share:
                return Curb(0.0, zone.name, zone.action)
            if share < best.share and any(command):
                best = Curb(share, zone.name, zone.action)
        return best

    def _by_place(self, now: float, command: Vector) -> Curb:
        if self.mask is None:
            if topic := self.settings["speed_mask.topic"]:
                raise Halt("waiting", f"no usable speed mask on {topic} yet")
            return Curb()
        body = self._body_in(self.mask.frame, now, now)
        limit, speed = self.mask.limit(body.x, body.y), math.hypot(command[0], command[1])
        return Curb(limit / speed, "speed_mask", "limit") if speed > limit else Curb()

    def _points(self, source: Source, stance: Stance) -> Array:
        options, reading = source.options, source.latest
        trouble = self._beyond_span.get(source.name)
        if reading is None:
            trouble = f"sensor {source.name} has given no reading since the frames changed"
        if trouble and options["enabled"] and options["timeout"] < math.inf:
            raise Halt(STALE_SENSOR, trouble)
        if reading is None or trouble:
            return np.empty((3, 0))
        returns, height = reading.returns(), source.carrier.base_height
        stance = stance if self.settings["base_shift_correction"] else reading.stance
        points = stance.place(IDENTITY, height).undo(returns)
        if options["type"] != "pointcloud":
            return points
        low, high = options["min_height"], options["max_height"]
        return points.compress((points[2] >= low) & (points[2] <= high), axis=1)

    def _shape(self, zone: Zone, now: float, command: Vector) -> Circle | Polygon:
        if zone.name in self._received:
            self._follow(zone, self._received[zone.name], now)
        covered = zone.choose_shape(command)
        if zone.shape is None and zone.topic:
            raise Halt("waiting", f"the zone {zone.name} has had no shape on {zone.topic} yet")
        if zone.shape is not None and (covered or zone.name in self._uncovered):
            return zone.shape
        gap = (
            f"no velocity polygon of {zone.name} covers the command "
            f"({', '.join(f'{value:.3g}' for value in command)})"
        )
        if zone.shape is None:
            raise Halt("invalid_input", f"{gap}; add one that does")
        self._uncovered.add(zone.name)
        self._tell(f"The last shape stays, since {gap}; add one that does")
        return zone.shape

    def _follow(self, zone: Zone, message: Any, now: float) -> None:
        """A footprint is fixed to the body as it stood at the stamp, and a polygon to its frame."""
        name = f"the shape of {zone.name} on {zone.topic}"
        if zone.options["type"] == "circle":
            if _RADIUS.convert(message.data) is None:
                raise Halt("invalid_input", f"{name} is {message.data:g}, not {_RADIUS.rule}")
            zone.shape = Circle(message.data)
            return
        if zone.shape is not None and self._footprints.get(zone.name) is message:
            return
        rows = _OUTLINE.convert([(point.x, point.y) for point in message.polygon.points])
        if rows is None or not Polygon(rows).area:
            raise Halt("invalid_input", f"{name} is no polygon; give it 3 finite points or more")
        moment = (seconds(message.header.stamp) if zone.options["footprint_topic"] else 0) or now
        body = self._body_in(message.header.frame_id.lstrip("/"), now, moment)
        corners = np.vstack([np.transpose(rows), np.full(len(rows), body.z)])
        zone.shape = Polygon(body.undo(corners)[:2].T)
        if zone.options["footprint_topic"]:
            self._footprints[zone.name] = message


def _check_outline(rows: ArrayLike, name: str) -> None:
    try:
        checked_polygon(rows, name)
    except SafetyFilterError as error:
        if not Polygon(rows).area:
            raise ConfigurationError(f"{name} encloses no area; move a point") from None
        _LOG.warning(
            "%s. What it encloses twice is outside it, as in Nav2", str(error).split(", but")[0]
        )

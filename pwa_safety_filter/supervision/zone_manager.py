"""Gives the zones their points and shapes, and the speed mask the robot's place."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import ConfigurationError, SafetyFilterError
from pwa_safety_filter.geometry.polygons import checked_polygon
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.maps.map_file import read_map
from pwa_safety_filter.maps.occupancy_grid import Grid
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.parameters.types import Number, Rows
from pwa_safety_filter.perception.sensor_set import SensorSet
from pwa_safety_filter.perception.source import Source
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.decision import SpeedScale
from pwa_safety_filter.supervision.frames.body_pose import BodyPoseLookup
from pwa_safety_filter.supervision.frames.conversions import seconds
from pwa_safety_filter.supervision.frames.map_frame import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.supervision.zone_points import ZonePoints
from pwa_safety_filter.zones.shapes import Circle, Polygon, Shape
from pwa_safety_filter.zones.speed_mask import SpeedMask
from pwa_safety_filter.zones.zone import Surroundings, Zone, ZoneState

_LOG = logging.getLogger(__name__)
_OUTLINE, _RADIUS = Rows("x,y", 3), Number(0, 1000)


class MaskGrid(NamedTuple):
    """A speed mask as it was read or received."""

    grid: Grid
    frame: str


@dataclass
class ZoningState:
    """All that the zones and the speed mask remember. It outlives a change of parameters."""

    zones: dict[str, ZoneState] = field(default_factory=lambda: defaultdict(ZoneState))
    mask: MaskGrid | None = None
    speed_limit: float = math.inf
    """The mask's last (m/s). It stays on an unknown cell and off the mask."""
    out_of_span: dict[str, str] = field(default_factory=dict)
    """For each range that is outside its span, a sentence about it."""
    points: dict[str, Array] = field(default_factory=dict)
    """What the zones last saw of each sensor: (3, n) in the body frame, z from the floor."""


class ZoneManager:
    """The zones and the speed mask. `notify` is given what the user should know."""

    def __init__(self, config: Config, poses: BodyPoseLookup, notify: Callable[[str], None]):
        self._poses, self._notify = poses, notify
        self.points = ZonePoints(config, poses.frame_in_body, notify)
        self.state = ZoningState()
        self.keeps_far_points = False
        """Whether `state.points` must have those too that no zone can reach, for drawing."""
        self.config, self.zones = config, _zones_of(config)
        self.state.mask = _read_mask(config)
        self.mask = self.state.mask and SpeedMask(*self.state.mask, config)

    def configure(self, config: Config) -> None:
        """Go on under another configuration, or raise and change nothing."""
        zones, grid = _zones_of(config), self.state.mask
        if _mask_file(config) != _mask_file(self.config):
            grid = _read_mask(config)
        mask = grid and SpeedMask(*grid, config)
        for name, zone in zones.items():
            if zone.config != self.config.zones.get(name):
                self.state.zones[name] = ZoneState(message=self.state.zones[name].message)
        self.config, self.zones, self.mask, self.state.mask = config, zones, mask, grid
        self.points = ZonePoints(config, self._poses.frame_in_body, self._notify)
        if mask is None:
            self.state.speed_limit = math.inf

    def shape_of(self, name: str) -> Shape | None:
        """Return a zone's present shape; None until a topic or a command has given it one."""
        return self.zones[name].fixed_shape or self.state.zones[name].shape

    def summary(self) -> str:
        """Return the zones and the speed mask in sentences, if there are any."""
        zones = ", ".join(f"{name} ({zone.action})" for name, zone in self.zones.items())
        mask = self.config.speed_mask.file or self.config.speed_mask.topic
        return f"Zones: {zones}. " * bool(zones) + f"Speed mask: {mask}. " * bool(mask)

    def release(self) -> None:
        """Forget which zones have fired."""
        for state in self.state.zones.values():
            state.release()

    def receive_shape(self, name: str, message: Any) -> None:
        """Take a zone's PolygonStamped or Float32. A bad one stops the robot."""
        state = self.state.zones[name]
        state.message, state.shape_is_current = message, False

    def receive_mask(self, grid: Grid, frame: str) -> None:
        """Take the speed mask, or raise ConfigurationError."""
        received = MaskGrid(grid, frame.lstrip("/"))
        self.mask, self.state.mask = SpeedMask(*received, self.config), received

    def note_reading(self, name: str, message: Any) -> None:
        """Since Humble, Nav2 takes a range outside its span for a fault, and not for free space."""
        config = self.config
        is_nav2_range = (
            name in (config.monitor.observation_sources or ())
            and config.sensors[name].type == "range"
        )
        if is_nav2_range and config.zoning.nav2_distribution != "humble":
            self.state.out_of_span.pop(name, None)
            if not message.min_range <= message.range <= message.max_range:
                self.state.out_of_span[name] = (
                    f"sensor {name} reads {message.range:g}, outside its span of "
                    f"{message.min_range:g} to {message.max_range:g}; have it send max_range for "
                    f"no echo, or list it as sensors.{name} and not in observation_sources"
                )

    def prepare(self, source: Source) -> None:
        """Place a sensor's newest reading now, so that the next command need not wait for that."""
        if self.zones and source.state.latest:
            with suppress(Exception):  # the next tick meets it again, and stops the robot
                self.points.prepare(source, source.state.latest)

    def scale(
        self, now: float, command: Vector, sensors: SensorSet | None, body_pose: BodyPose
    ) -> SpeedScale:
        """Return what is left of a command for a body at `body_pose`, or raise StopRequired."""
        zones = self.zones.values() if self.config.zoning.zones_enabled else ()
        acting = [zone for zone in zones if zone.config.enabled and zone.action != "none"]
        shapes = [self._shape(zone, self.state.zones[zone.name], now, command) for zone in acting]
        reaches = map(Zone.reach, acting, shapes, repeat(command))
        reach = math.inf if self.keeps_far_points else max(reaches, default=0.0)
        troubles = self.state.out_of_span
        self.state.points = points = {
            name: self.points.of(source, body_pose, now, troubles.get(name), reach)
            for name, source in (sensors.sources.items() if sensors and self.zones else ())
            if source.config.gives_points
        }
        best = self._by_place(now, command)
        seen: dict[tuple[str, ...] | None, Surroundings] = {}  # by the sensors that a zone heeds
        for zone, shape in zip(acting, shapes, strict=True):
            state, heeded = self.state.zones[zone.name], zone.config.sources_names
            if not zone.can_leave_less(best.share, command):
                continue
            if heeded not in seen:
                seen[heeded] = Surroundings([points[name] for name in heeded or points])
            share = zone.share(state, shape, seen[heeded], command)
            if zone.action == "stop" and not share:
                return SpeedScale(0.0, zone.name, zone.action)
            if share < best.share and any(command):
                best = SpeedScale(share, zone.name, zone.action)
        return best

    def _by_place(self, now: float, command: Vector) -> SpeedScale:
        if self.mask is None:
            if topic := self.config.speed_mask.topic:
                raise StopRequired(StatusWord.WAITING, f"no usable speed mask on {topic} yet")
            return SpeedScale()
        body = self._poses.in_frame(self.mask.frame, now, now)
        if (limit_here := self.mask.limit(body.x, body.y)) is not None:
            self.state.speed_limit = limit_here
        limit, speed = self.state.speed_limit, math.hypot(command[0], command[1])
        return SpeedScale(limit / speed, "speed_mask", "limit") if speed > limit else SpeedScale()

    def _shape(self, zone: Zone, state: ZoneState, now: float, command: Vector) -> Shape:
        if zone.fixed_shape is not None:
            return zone.fixed_shape
        if zone.topic:
            if state.message is None:
                reason = f"the zone {zone.name} has had no shape on {zone.topic} yet"
                raise StopRequired(StatusWord.WAITING, reason)
            if state.shape is None or not state.shape_is_current:
                state.shape = self._received_shape(zone, state.message, now)
                state.shape_is_current = bool(zone.config.footprint_topic)
            return state.shape
        part = zone.part_for(command)
        state.shape = part or state.shape
        if state.shape is not None and (part or state.warned_of_gap):
            return state.shape
        gap = (
            f"no velocity polygon of {zone.name} covers the command "
            f"({', '.join(f'{value:.3g}' for value in command)})"
        )
        if state.shape is None:
            raise StopRequired(StatusWord.INVALID_INPUT, f"{gap}; add one that does")
        state.warned_of_gap = True
        self._notify(f"The last shape stays, since {gap}; add one that does")
        return state.shape

    def _received_shape(self, zone: Zone, message: Any, now: float) -> Shape:
        """A footprint is fixed to the body as it stood at the stamp, and a polygon to its frame."""
        name = f"the shape of {zone.name} on {zone.topic}"
        if zone.config.type == "circle":
            if _RADIUS.convert(message.data) is None:
                raise StopRequired(
                    StatusWord.INVALID_INPUT, f"{name} is {message.data:g}, not {_RADIUS.rule}"
                )
            return Circle(message.data)
        rows = _OUTLINE.convert([(point.x, point.y) for point in message.polygon.points])
        if rows is None or not Polygon(rows).area:
            raise StopRequired(
                StatusWord.INVALID_INPUT,
                f"{name} is not a polygon; give it 3 finite points or more",
            )
        moment = (seconds(message.header.stamp) if zone.config.footprint_topic else 0) or now
        body = self._poses.in_frame(message.header.frame_id.lstrip("/"), now, moment)
        corners = np.vstack([np.transpose(rows), np.full(len(rows), body.z)])
        return Polygon(body.undo(corners)[:2].T)


def check_shapes_and_mask(config: Config) -> None:
    """Raise ConfigurationError for what a ZoneManager would refuse."""
    _zones_of(config)
    if grid := _read_mask(config):
        SpeedMask(*grid, config)


def _zones_of(config: Config) -> dict[str, Zone]:
    for name, zone in config.zones.items():
        if zone.points:
            _check_outline(zone.points, f"{name}.points")
        for part, shape in zone.shapes.items():
            _check_outline(shape.points, f"{name}.{part}.points")
    return {
        name: Zone(zone, config.zoning.nav2_distribution) for name, zone in config.zones.items()
    }


def _mask_file(config: Config) -> tuple[str, str] | None:
    """Return the speed mask's file and its frame, if there is one."""
    frame = config.speed_mask.frame or config.map.frame or SAVED_MAP_FRAME
    return (config.speed_mask.file, frame.lstrip("/")) if config.speed_mask.file else None


def _read_mask(config: Config) -> MaskGrid | None:
    if found := _mask_file(config):
        path, frame = found
        return MaskGrid(read_map(path), frame)
    return None


def _check_outline(rows: ArrayLike, name: str) -> None:
    try:
        checked_polygon(rows, name)
    except SafetyFilterError as error:
        if not Polygon(rows).area:
            raise ConfigurationError(f"{name} encloses no area; move a point") from None
        _LOG.warning(
            "%s. What it encloses twice is outside it, as in Nav2", str(error).split(", but")[0]
        )

"""The parameters of the sensors, and of what is made of their readings."""

from __future__ import annotations

import math
import pkgutil
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, Literal

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import ConfigurationError, require
from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.types import Choice, Flag, Mount, Name, Number, Rows, Triple

SENSOR = re.compile(r"sensors\.(?P<name>[^.]+)\.(?P<key>[^.]+)")
MOST_SENSORS = 64
SOURCES_PACKAGE = "pwa_safety_filter.perception.sources"
_ZENITH = 1.571  # rad


class SensorType(Choice):
    """The name of a module in SOURCES_PACKAGE, so that a new type needs no entry here."""

    def __init__(self) -> None:
        package = find_spec(SOURCES_PACKAGE)
        assert package
        modules = pkgutil.iter_modules(package.submodule_search_locations)
        super().__init__(*sorted(module.name for module in modules))


@dataclass(frozen=True, kw_only=True)
class SensorConfig(Group):
    """One sensor."""

    PREFIX = "sensors.<name>."

    name: str
    # fmt: off
    type: str = parameter(SensorType(), None,
        "Nav2's Costmap, a depth Image, Livox's CustomMsg, a detector's PoseArray, a PointCloud2, "
        "a PolygonInstanceStamped, a Range or a LaserScan. Required for each sensor.",
        fixed=True)
    topic: str | None = parameter(Name(), None, "The sensor's name if unset.", fixed=True)
    info_topic: str | None = parameter(Name(), None,
        "A depth image's CameraInfo. If unset, it is `camera_info` beside the image.", fixed=True)
    timeout: float = parameter(Number(0.001, 60), 0.5,
        "The robot stops before the first reading, and after this long without a usable one (s).")
    stamps: Literal["header", "arrival"] = choice("header",
        "What dates a message in the node. `header` may be on the node's clock or on the "
        "odometry's; `arrival` accepts a third clock.")
    stamped_at: Literal["auto", "start", "end"] = choice("auto",
        "Which end of a scan's sweep its stamp gives. `auto` tells by how soon scans arrive.")
    beam_order: Literal["auto", "forward", "reversed"] = choice("auto",
        "`reversed` if a scan's last beam is measured first. With `auto` the margin covers both, "
        "unless `time_increment` is negative.")
    latency: float = parameter(Number(0, 0.5), 0.0,
        "A scan may be up to this much older than it is dated (s). The margin covers that.")
    pose: Vector | None = parameter(Mount(), None,
        "The sensor in the body frame (m, rad), with z from the floor. If unset, the node asks "
        "tf2 and the library takes zero. For a depth image it is the camera's mount, with x ahead.")
    field_of_view: Vector | None = parameter(Triple(Number(-6.3, 6.3)), None,
        "The horizontal width of a 3D sensor's view, and its lowest and highest elevation (rad). "
        "Only `check` needs it, to tell where the sensor sees the ground.")
    min_height: float = parameter(Number(-100, 100), 0.1,
        "Lower returns are the ground (m). A scan uses at most half of its own height.")
    max_height: float = parameter(Number(-100, 100), 1.0,
        "The robot passes under a cloud's higher returns (m).")
    min_range: float = parameter(Number(0, 1000), 0.0, "A cloud's nearer returns are dropped (m).")
    obstacles_angle: float = parameter(Number(1e-3, 7), math.pi / 180,
        "To zones, a range is an arc of points this far apart (rad).")
    use_global_height: bool = parameter(Flag(), False,
        "Zones take a point's height from the cloud's field `height`. The filter does not.")
    sampling_distance: float = parameter(Number(1e-3, 1000), 0.1,
        "To zones, a polygon's edges are points at most this far apart (m).")
    cost_threshold: int = parameter(Number(-1e9, 1e9, whole=True), 253,
        "To zones, a costmap's cells of this cost or more are points. The filter takes the lethal "
        "cells, which cost 254.")
    treat_unknown_as_obstacle: bool = parameter(Flag(), True,
        "A costmap's unknown cells count too, for zones.")
    enabled: bool = parameter(Flag(), True,
        "If false, it is neither read nor watched, and no guarantee is claimed.")
    noise: float = parameter(Number(0, 1), 0.01,
        "Standard deviation of a range (m). Twice this is added to the margin.")
    memory: float = parameter(Number(0, 100), 4.0,
        "What has left the view is forgotten after this much travel (m), unless it is close to "
        "the body. 0 keeps the last reading alone.")
    track: bool = parameter(Flag(), False,
        "Find what moves in a scan or a cloud, and predict it as a person.")
    nan: Literal["auto", "error", "no_return"] = choice("auto",
        "What a scan's NaN means. `auto` is no return in a scan that was made from a depth image, "
        "and else an error.")
    radius: float = parameter(Number(0, 5), 0.3, "Of a person (m).")
    # fmt: on

    @property
    def topic_name(self) -> str:
        """The topic that it is read from."""
        return self.topic or self.name

    def info_topic_beside(self, image_topic: str) -> str:
        """Return the topic of its CameraInfo, given the full name of its image's."""
        folder, slash, _ = image_topic.rpartition("/")
        return self.info_topic or f"{folder}{slash}camera_info"

    @property
    def gives_points(self) -> bool:
        """Whether its readings are returns from obstacles, as zones need them."""
        return self.type != "people"

    @property
    def tracks_people(self) -> bool:
        """Whether it reports what moves."""
        return self.track or self.type == "people"


@dataclass(frozen=True, kw_only=True)
class PerceptionConfig(Group):
    """What all sensors share."""

    PREFIX = "perception."

    # fmt: off
    unseen_speed: float = parameter(Number(0, 1000), 0.25,
        "The speed toward space that no sensor or map has shown to be free (m/s), in a turn too. "
        "With 0 the robot never enters it.")
    unseen_space: Literal["slow", "stop"] = choice("slow",
        "With `stop`, unseen space is an obstacle, but for the room to turn round where the robot "
        "starts.")
    retreat_speed: float = parameter(Number(0, 1), 0.0,
        "A robot that is blind or blocked may go back along its own trail at this speed (m/s).")
    mask: Sequence[Vector] | None = parameter(Rows("x,y", 3), None,
        "Where the legs swing (m, body frame). Returns from the convex hull of this and the body "
        "are the robot itself.")
    mask_padding: float = parameter(Number(0, 1), 0.02, "Grows that hull (m).")
    base_height: float = parameter(Number(0, 100), 0.0,
        "The body frame's origin above the floor (m). The body tilts about it, and it is added to "
        "heights from tf2.")
    drift: float = parameter(Number(0, 1), 0.02,
        "The odometry's error for each metre of travel (m). Remembered points grow by it.")
    # fmt: on


def sensors_in(values: Mapping[str, Any]) -> dict[str, SensorConfig]:
    """Return the sensors that flat parameters name, in the order of their first mention."""
    names = dict.fromkeys(match["name"] for match in map(SENSOR.fullmatch, values) if match)
    return {name: SensorConfig.read(values, f"sensors.{name}.", name=name) for name in names}


def sensors_on(
    scan: str | None, cloud: str | None, people: str | None = None, depth: str | None = None
) -> dict[str, Any]:
    """Return the parameters of a sensor for each topic that is given, named as its argument."""
    return {
        f"sensors.{name}.{key}": value
        for name, kind, topic in (
            ("scan", "scan", scan),
            ("cloud", "pointcloud", cloud),
            ("people", "people", people),
            ("depth", "depth", depth),
        )
        for key, value in (("type", kind), ("topic", topic))
        if topic
    }


def completed_sensors(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Check each sensor's parameters together, and return all of them by their dotted names."""
    sensors = sensors_in(settings)
    count = len(sensors)
    require("the number of sensors", count, count <= MOST_SENSORS, f"at most {MOST_SENSORS}")
    for name, sensor in sensors.items():
        if not sensor.type:
            raise ConfigurationError(
                f"sensors.{name}.type is not set, but is required; set it to {SensorType().rule}"
            )
        blind = sensor.track and sensor.type == "range"
        require(f"sensors.{name}.track", True, not blind, "false for a range, which has no bearing")
        low, high = sensor.min_height, sensor.max_height
        require(f"sensors.{name}.min_height", low, low < high, f"below max_height, {high:g}")
        if view := sensor.field_of_view:
            fits = view[0] > 0 and -_ZENITH <= view[1] < view[2] <= _ZENITH
            rule = (
                f"[width, lowest, highest] in radians, with elevations that rise within {_ZENITH}"
            )
            require(f"sensors.{name}.field_of_view", list(view), fits, rule)
    return {
        f"sensors.{name}.{key}": value
        for name, sensor in sensors.items()
        for key, value in vars(sensor).items()
        if key != "name"
    }

"""The parameters of the sensors, and of what is made of their readings."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from pwa_safety_filter.errors import ConfigurationError, require
from pwa_safety_filter.parameters.kinds import Choice, Flag, Mount, Name, Number, Parameter, Rows

SENSOR = re.compile(r"sensors\.(?P<name>[^.]+)\.(?P<key>[^.]+)")

MOST_SENSORS = 64

_TYPES = Choice("scan", "pointcloud", "range", "people")

# fmt: off
SENSORS = (
    Parameter("sensors.<name>.type", _TYPES, None,
              "LaserScan, PointCloud2, Range, or a detector's PoseArray. Required for each "
              "sensor.", fixed=True),
    Parameter("sensors.<name>.topic", Name(), None, "The sensor's name if unset.", fixed=True),
    Parameter("sensors.<name>.timeout", Number(0.001, 60), 0.5,
              "The robot stops before the first reading, and after this long without a usable "
              "one (s)."),
    Parameter("sensors.<name>.stamps", Choice("header", "arrival"), "header",
              "What dates a message in the node. `header` may be on the node's clock or on the "
              "odometry's; `arrival` accepts a third clock."),
    Parameter("sensors.<name>.pose", Mount(), None,
              "The sensor in the body frame (m, rad), with z from the floor. If unset, the node "
              "asks tf2 and the library takes zero."),
    Parameter("sensors.<name>.min_height", Number(-100, 100), 0.1,
              "Lower returns are the floor (m). A scan uses at most half of its own height."),
    Parameter("sensors.<name>.max_height", Number(-100, 100), 1.0,
              "The robot passes under a cloud's higher returns (m)."),
    Parameter("sensors.<name>.min_range", Number(0, 1000), 0.0,
              "A cloud's nearer returns are dropped (m)."),
    Parameter("sensors.<name>.obstacles_angle", Number(1e-3, 7), math.pi / 180,
              "To zones, a range is an arc of points this far apart (rad)."),
    Parameter("sensors.<name>.enabled", Flag(), True,
              "If false, it is neither read nor watched, and no guarantee is claimed."),
    Parameter("sensors.<name>.noise", Number(0, 1), 0.01,
              "Standard deviation of a range (m). Twice this is added to the margin."),
    Parameter("sensors.<name>.memory", Number(0, 100), 4.0,
              "What has left the view is forgotten after this much travel (m), unless it is "
              "close to the body. 0 keeps the last reading alone."),
    Parameter("sensors.<name>.track", Flag(), False,
              "Find what moves in a scan or a cloud, and predict it as a person."),
    Parameter("sensors.<name>.radius", Number(0, 5), 0.3, "Of a person (m)."),
    Parameter("perception.unseen_speed", Number(0, 1000), 0.25,
              "The speed toward space that no scan, cloud or map has shown to be free (m/s). It "
              "applies only with a scan or a cloud."),
    Parameter("perception.mask", Rows("x,y", 3), None,
              "Where the legs swing (m, body frame). Returns from the convex hull of this and "
              "the body are the robot itself."),
    Parameter("perception.mask_padding", Number(0, 1), 0.02, "Grows that hull (m)."),
    Parameter("perception.base_height", Number(0, 100), 0.0,
              "The body frame's origin above the floor (m). The body tilts about it, and it is "
              "added to heights from tf2, unless the frame's name has `footprint` in it."),
    Parameter("perception.drift", Number(0, 1), 0.02,
              "The odometry's error for each metre of travel (m). Remembered points grow by it."),
)
# fmt: on


def sensor_settings(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return each sensor's parameters by their last word, with the defaults filled in."""
    defaults = {m["key"]: entry.default for entry in SENSORS if (m := SENSOR.fullmatch(entry.name))}
    sensors: dict[str, dict[str, Any]] = {}
    for name, value in settings.items():
        if match := SENSOR.fullmatch(name):
            sensors.setdefault(match["name"], dict(defaults))[match["key"]] = value
    return sensors


def sensors_on(scan: str | None, cloud: str | None, people: str | None = None) -> dict[str, Any]:
    """Return the parameters of the sensors `scan`, `cloud` and `people` whose topics are given."""
    return {
        f"sensors.{name}.{key}": value
        for name, kind, topic in (
            ("scan", "scan", scan),
            ("cloud", "pointcloud", cloud),
            ("people", "people", people),
        )
        for key, value in (("type", kind), ("topic", topic))
        if topic
    }


def watches_people(settings: Mapping[str, Any]) -> bool:
    """Tell whether any sensor reports what moves."""
    return any(o["track"] or o["type"] == "people" for o in sensor_settings(settings).values())


def completed_sensors(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Check each sensor's parameters together, and return all of them by their dotted names."""
    sensors = sensor_settings(settings)
    require(
        "the number of sensors",
        len(sensors),
        len(sensors) <= MOST_SENSORS,
        f"at most {MOST_SENSORS}",
    )
    for name, options in sensors.items():
        if options["type"] is None:
            raise ConfigurationError(
                f"sensors.{name}.type is not set, but is required; set it to {_TYPES.rule}"
            )
        blind = options["track"] and options["type"] == "range"
        require(f"sensors.{name}.track", True, not blind, "false for a range, which has no bearing")
        low, high = options["min_height"], options["max_height"]
        require(f"sensors.{name}.min_height", low, low < high, f"below max_height, {high:g}")
    return {
        f"sensors.{name}.{key}": value
        for name, options in sensors.items()
        for key, value in options.items()
    }

"""From what a user wrote to complete, checked settings."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters.config import FilterConfig
from pwa_safety_filter.parameters.declarations import BY_NAME, belongs_to_ros, declaration
from pwa_safety_filter.parameters.problems import Problems
from pwa_safety_filter.parameters.schema.obstacles import OBSTACLE_PARAMETER
from pwa_safety_filter.parameters.schema.people import check_margins
from pwa_safety_filter.parameters.schema.robot import check_robot
from pwa_safety_filter.parameters.schema.sensors import SENSOR, completed_sensors
from pwa_safety_filter.parameters.zones import MASKS, check_zones, take_zones

Settings = Mapping[str, Any]
"""Every parameter by its dotted name, in canonical form; None where unset."""

MOST_PARAMETERS = 20_000
MOST_FOOTPRINT_POINTS = 64

_SOURCES = ("keep_in.points", "map.file", "map.keepout_file", "map.topic")
# Other defaults would let the filter undo a zone's stop, or outrun its limit.
_AFTER_ZONES = {"robot.stands_still": True, "robot.recovery_speed": 0.25}
_NEEDED = {"student_t": ("noise.std", "noise.dof"), "samples": ("noise.samples_file",)}


def flatten(parameters: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings into dotted names."""
    flat: dict[str, Any] = {}
    for key, value in parameters.items():
        name = f"{prefix}{key}".strip()
        nested = isinstance(value, Mapping) and value and name.count(".") < 8
        for full, item in (flatten(value, f"{name}.") if nested else {name: value}).items():
            if full in flat:
                raise ConfigurationError(f"{full} is given twice; keep one")
            flat[full] = item
        if len(flat) > MOST_PARAMETERS:
            raise ConfigurationError(
                f"there are over {MOST_PARAMETERS} parameters; give a large map as map.file"
            )
    return flat


def validate(parameters: Mapping[str, Any], filtering: bool = True) -> Settings:
    """Check flat or nested parameters, and fill in the defaults.

    Unless `filtering`, what only the filter needs may be missing. The error names all that is
    wrong.
    """
    settings = {name: entry.default for name, entry in BY_NAME.items() if "<" not in name}
    given, problems = flatten(parameters), Problems()
    settings.update(take_zones(given, problems))
    if not all(is_unset(given.get(name)) for name in ("polygons", *MASKS)):
        settings.update(_AFTER_ZONES)
    for name, value in given.items():
        if not belongs_to_ros(name):
            with problems.about(name):
                converted = checked(name, value)
                if converted is not None:
                    settings[name] = converted
    if not problems.concern("sensors."):
        with problems.about("sensors."):
            settings.update(completed_sensors(settings))
    if filtering:
        _check_required(settings, problems)
        if not problems.concern("sensors.", "obstacles.", *_SOURCES):
            with problems.about(""):
                _check_together(settings)
        with problems.about("people.margins"):
            check_margins(settings)
        if not problems.concern("robot.", "noise."):
            with problems.about("robot."):
                check_robot(settings)
    check_zones(settings, problems)
    problems.raise_any()
    if filtering and settings["robot.min_velocity"] is None:
        settings["robot.min_velocity"] = tuple(0 - top for top in settings["robot.max_velocity"])
    if settings["stamped_output"] is None:
        settings["stamped_output"] = settings["enable_stamped_cmd_vel"]
    return MappingProxyType(settings)


def filter_config(parameters: Mapping[str, Any]) -> FilterConfig:
    """Check flat or nested parameters, and return them as typed groups."""
    return FilterConfig.from_settings(validate(parameters))


def checked(name: str, value: Any) -> Any:
    """Return one parameter's value in its canonical form, or None if it is unset."""
    entry = declaration(name)
    if entry is None:
        raise ConfigurationError(f"{name} is not a parameter; {_suggestion(name)}")
    # An empty obstacle is a mistake; anywhere else, nothing means unset.
    blank = is_unset(value) and not name.endswith(("points", "halfspaces"))
    if entry.default is None and (
        blank or (_is_null(value) and not OBSTACLE_PARAMETER.fullmatch(name))
    ):
        return None
    converted = entry.kind.convert(value)
    if converted is None:
        raise ConfigurationError(
            f"{name} is {reprlib.repr(value)}, but must be {entry.kind.rule}; correct it"
        )
    return converted


def _check_required(settings: Settings, problems: Problems) -> None:
    required = [name for name, entry in BY_NAME.items() if entry.required]
    for name in (*required, *_NEEDED.get(settings["noise.model"], ("noise.std",))):
        if settings[name] is None and not problems.concern(name, "noise.model"):
            rule = BY_NAME[name].kind.rule
            problems.add(name, f"{name} is not set, but is required; set it to {rule}")


def _check_together(settings: Settings) -> None:
    named = any(OBSTACLE_PARAMETER.fullmatch(name) or SENSOR.fullmatch(name) for name in settings)
    if not (named or any(settings[name] for name in _SOURCES)):
        raise ConfigurationError(
            "there is no source of obstacles, so nothing would be filtered; set "
            "sensors.<name>.type, "
            f"obstacles.<name>.points, obstacles.<name>.halfspaces, {', '.join(_SOURCES[:-1])} "
            f"or {_SOURCES[-1]}"
        )
    corners = len(settings["robot.footprint"] or ())
    if corners > MOST_FOOTPRINT_POINTS:
        raise ConfigurationError(
            f"robot.footprint has {corners} points, but may have {MOST_FOOTPRINT_POINTS}; use "
            "fewer, and robot.radius to round them"
        )


def is_unset(value: Any) -> bool:
    """Tell whether a value is null or empty."""
    if isinstance(value, str) and value.strip() in ("", "[]"):
        return True
    return _is_null(value) or (isinstance(value, (list, tuple)) and not value)


def _is_null(value: Any) -> bool:
    # `ros2 param load` sends a dump's null as this text.
    return value is None or (isinstance(value, str) and value == "None")


def _suggestion(name: str) -> str:
    own = name.split(".")[1] if name.startswith(("obstacles.", "sensors.")) else "<name>"
    known = [candidate.replace("<name>", own) for candidate in BY_NAME]
    close = difflib.get_close_matches(name.lower(), known, 1)
    close = close or [candidate for candidate in known if candidate.endswith(f".{name}")]
    return f"did you mean {close[0]}?" if close else f"the parameters are {', '.join(known)}"

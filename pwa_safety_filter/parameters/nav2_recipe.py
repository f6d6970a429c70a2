"""What the arguments of `nav2.launch.py` mean: the monitor's parameters, and Nav2's remappings."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.io.text import parse_yaml
from pwa_safety_filter.parameters.config import Config
from pwa_safety_filter.parameters.files import file_layers
from pwa_safety_filter.parameters.precedence import MONITOR_NAME, NODE_NAME, Layer

FILTER_FILES = ("filter_file", "driver_file", "sensors_file")
"""The arguments that name files of this package's parameters, in the order of their reading."""

DOCKING_TOPIC = "cmd_vel_docking"
_FALLBACK = "collision_monitor.yaml"


def parameters(
    arguments: Mapping[str, str], namespace: str, config: Path, substituted: Callable[[str], str]
) -> dict[str, Any]:
    """Return the monitor's flat parameters. `namespace` is empty, or starts with a slash.

    `config` is the package's folder of that name, and `substituted` fills in launch's `$(...)`.
    """
    found: dict[str, Any] = {}
    if path := arguments.get("params_file"):
        for name, value in _sections(path, namespace, MONITOR_NAME).items():
            found[name] = _filled(name, value, namespace, substituted)
    for argument in filter(arguments.get, FILTER_FILES):
        own = _sections(arguments[argument], namespace, MONITOR_NAME, NODE_NAME)
        if not own:
            raise ConfigurationError(
                f"{argument} is {arguments[argument]}, which has no parameters for {MONITOR_NAME}; "
                "put them under /** or that name"
            )
        found.update(own)
    if not any(
        name.split(".")[0] in ("polygons", "observation_sources", "sensors") for name in found
    ):
        fallback = _sections(config / _FALLBACK, "", MONITOR_NAME)
        fallback["base_frame_id"] = found.get("base_frame") or fallback["base_frame_id"]
        found = {**fallback, **found}
    if arguments.get("docking") == "bypass":
        found.setdefault("docking_topic", DOCKING_TOPIC)
    return found


def remappings(config: Config, has_monitor: bool) -> list[tuple[str, str]]:
    """Return the rules, each for one of Nav2's nodes, that lead all commands to the monitor."""
    checked = config.monitor.cmd_vel_in_topic
    rules = [
        ("docking_server:cmd_vel", config.monitor.docking_topic or checked),
        ("following_server:cmd_vel", checked),
    ]
    if not has_monitor:  # on Humble these two publish to the base
        rules += [
            ("velocity_smoother:cmd_vel_smoothed", checked),
            ("behavior_server:cmd_vel", checked),
        ]
    return rules


def _sections(path: str | Path, namespace: str, *nodes: str) -> dict[str, Any]:
    """Nav2 puts a whole file under the namespace, so a section without one counts too."""
    names = [f"{prefix}/{node}" for node in nodes for prefix in ("", namespace)]
    layers: list[Layer] = file_layers(Path(path).expanduser())
    own = (layer for layer in layers if any(map(layer.reaches, names)))
    return {name: value for layer in own for name, value in layer.values.items()}


def _filled(name: str, value: Any, namespace: str, substituted: Callable[[str], str]) -> Any:
    """Replace what nav2_bringup replaces in its parameter file."""
    if isinstance(value, list):
        return [_filled(name, item, namespace, substituted) for item in value]
    if not isinstance(value, str):
        return value
    value = value.replace("<robot_namespace>", namespace)
    return parse_yaml(substituted(value), name) if "$(" in value else value

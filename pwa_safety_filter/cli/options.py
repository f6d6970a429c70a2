"""Options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.logs.bags import BagTopics
from pwa_safety_filter.parameters import read_parameter_files
from pwa_safety_filter.parameters.kinds import Number
from pwa_safety_filter.textfiles import parse_yaml

PICTURES = (".png", ".svg", ".pdf")


def add_configuration(parser: argparse.ArgumentParser, files: str = "+") -> None:
    """Add the parameter files, --map and -p."""
    parser.add_argument(
        "files", nargs=files, metavar="PARAMS", help="ROS parameter files; later ones win"
    )
    parser.add_argument("--map", help="a Nav2 map's YAML file")
    parser.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set one parameter",
    )


def parameters_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """Merge what `add_configuration` collected."""
    parameters = read_parameter_files(arguments.files)
    if arguments.map:
        parameters["map.file"] = str(Path(arguments.map).absolute())
    for item in arguments.param:
        name, text = split_pair(item, "-p")
        parameters[name] = parse_yaml(text, name)
    return parameters


def add_log(parser: argparse.ArgumentParser) -> None:
    """Add the log and the options that say what is where in it."""
    parser.add_argument("log", type=Path, help="a rosbag2 (folder, .mcap or .db3) or a CSV file")
    parser.add_argument("--odom-topic", help="in a bag; needed if there are several")
    parser.add_argument("--cmd-topic", help="in a bag; needed if there are several")
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="in a CSV; the roles are time, cmd_vx, cmd_vy, cmd_wz, x, y, yaw and trial",
    )


def log_options(arguments: argparse.Namespace) -> tuple[Path, BagTopics, dict[str, str]]:
    """Return what `add_log` collected, as `read_log` takes it."""
    columns = dict(split_pair(item, "--column") for item in arguments.column)
    return arguments.log, BagTopics(arguments.odom_topic, arguments.cmd_topic), columns


def split_pair(item: str, option: str) -> tuple[str, str]:
    """Split name=value or name:=value."""
    name, separator, value = item.partition("=")
    if not separator:
        raise ConfigurationError(f"{option} {item} has no value; write it as name:=value")
    return name.rstrip(":").strip(), value


def number(low: float, high: float, whole: bool = False) -> Callable[[str], Any]:
    """Return an argparse type for a number in a range."""
    kind = Number(low, high, whole=whole)

    def value(text: str) -> Any:
        converted = kind.convert(float(text))
        if converted is None:
            raise argparse.ArgumentTypeError(f"{text} is not {kind.rule}")
        return converted

    return value


def claim(path: Path | None, force: bool, suffixes: Sequence[str] = ()) -> None:
    """Check, before any work is done, that an output may be written, and make its folder."""
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise ConfigurationError(f"{path} must end in one of {', '.join(suffixes)}; rename it")
    if path.exists() and not force:
        raise ConfigurationError(f"{path} exists; choose another --output, or pass --force")
    path.parent.mkdir(parents=True, exist_ok=True)

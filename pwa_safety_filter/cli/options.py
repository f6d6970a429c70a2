"""Options that several commands share."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.logs.bag import BagTopics
from pwa_safety_filter.logs.bag_storage import SUFFIXES
from pwa_safety_filter.logs.csv_columns import USUAL_NAMES
from pwa_safety_filter.logs.log import Hints
from pwa_safety_filter.parameters.files import file_layers
from pwa_safety_filter.parameters.precedence import (
    MONITOR_NAME,
    USUAL_NODE,
    Layer,
    likely_monitor,
    likely_node,
    option_layer,
    resolve,
    warn_of_unused,
)
from pwa_safety_filter.parameters.types import Number
from pwa_safety_filter.parameters.validation import checked

_LOG = logging.getLogger(__name__)

PICTURES = (".png", ".svg", ".pdf")


def add_configuration(parser: argparse.ArgumentParser, files: str = "+") -> None:
    """Add the parameter files, --map, --node and -p."""
    parser.add_argument(
        "files",
        nargs=files,
        metavar="PARAMS",
        help="ROS parameter files; the later file or -p wins",
    )
    parser.add_argument("--map", help="a Nav2 map's YAML file")
    parser.add_argument("--node", help="the filter's full name, such as /go2/safety_filter")
    parser.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set one parameter",
    )


def parameters_of(arguments: argparse.Namespace, monitors: bool = False) -> dict[str, Any]:
    """Resolve what `add_configuration` collected, as the node would.

    With `monitors`, that may be a collision monitor. Its name is left in `arguments.node`, and the
    sections of all nodes in `arguments.layers`.
    """
    if "parameters" not in arguments:
        layers = arguments.layers = _layers(arguments)
        node = f"/{arguments.node.strip('/')}" if arguments.node else None
        node = node or (likely_monitor(layers) if monitors else None) or likely_node(layers)
        if not arguments.node and node not in (USUAL_NODE, f"/{MONITOR_NAME}"):
            _LOG.warning("The parameters are read as the node %s would; see --node", node)
        warn_of_unused(layers, node)
        arguments.node, arguments.parameters = node, resolve(layers, node)
        if arguments.map:
            arguments.parameters["map.file"] = str(Path(arguments.map).absolute())
    return dict(arguments.parameters)


def _layers(arguments: argparse.Namespace) -> list[Layer]:
    """Return the files and -p in the order in which they were typed, which argparse forgets."""
    files, items, layers = list(arguments.files), list(arguments.param), []
    for word in arguments.words:
        if files and word == files[0]:
            layers += file_layers(files.pop(0))
        elif items and word.endswith(items[0]):
            layers.append(option_layer(items.pop(0)))
    return layers


def add_log(parser: argparse.ArgumentParser) -> None:
    """Add the log and the options that say what is where in it."""
    parser.add_argument(
        "log", type=Path, help=f"a CSV file, or a bag: its folder, or a {', '.join(SUFFIXES)} file"
    )
    parser.add_argument("--odom-topic", help="in a bag; needed if there are several")
    parser.add_argument("--cmd-topic", help="in a bag; needed if there are several")
    for option, form, meaning in (
        ("--column", "ROLE=NAME", f"the roles are {', '.join(USUAL_NAMES)}"),
        ("--unit", "ROLE=UNIT", "such as time=ms, yaw=deg or cmd_wz=deg/s"),
    ):
        parser.add_argument(
            option, action="append", default=[], metavar=form, help=f"in a CSV; {meaning}"
        )
    parser.add_argument(
        "--hold-commands",
        action=argparse.BooleanOptionalAction,
        help="whether each command acts until the next, as when only changes were sent",
    )


def log_options(arguments: argparse.Namespace) -> tuple[Path, BagTopics, dict[str, str], Hints]:
    """Return what `add_log` and `add_configuration` collected, as `read_log` takes it."""
    columns = dict(split_pair(item, "--column") for item in arguments.column)
    units = dict(split_pair(item, "--unit") for item in arguments.unit)
    given = parameters_of(arguments)
    frames = (checked(n, given.get(n)) for n in ("base_frame", "odom_child_pose", "map.frame"))
    hints = Hints(units, arguments.hold_commands, *frames)
    return arguments.log, BagTopics(arguments.odom_topic, arguments.cmd_topic), columns, hints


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

"""ROS parameter files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.io.text import LARGEST_YAML, FilePath, parse_yaml, read_text
from pwa_safety_filter.parameters.precedence import (
    MONITOR_NAME,
    NODE_NAME,
    Layer,
    anchored,
    likely_node,
    resolve,
)
from pwa_safety_filter.parameters.repeated_keys import without_repeats
from pwa_safety_filter.parameters.validation import flatten

_KEY = "ros__parameters"


def file_layers(path: FilePath) -> list[Layer]:
    """Return a file's sections. A file with no node names is for every node, `/**`.

    Relative paths in it are taken from the file's own folder.
    """
    document = parse_yaml(without_repeats(read_text(path, LARGEST_YAML), path), path)
    if not isinstance(document, dict):
        raise ConfigurationError(f"{path} holds no 'name: value' entries; check the path")
    layers = []
    for node, section in (_find_sections(document, "") or {"/**": document}).items():
        if section is None and not node.endswith(("*", NODE_NAME, MONITOR_NAME)):
            continue  # another node's section, with every line commented out
        if not isinstance(section, Mapping):
            raise ConfigurationError(
                f"{path}: {_KEY} of {node} is not a mapping; indent the parameters under it"
            )
        layers.append(Layer(str(path), node, anchored(flatten(section), Path(path).parent)))
    return layers


def read_parameter_files(paths: Iterable[FilePath]) -> dict[str, Any]:
    """Merge the filter's parameters from several files, of which the later win."""
    return {name: value for path in paths for name, value in read_parameter_file(path).items()}


def read_parameter_file(path: FilePath) -> dict[str, Any]:
    """Return the filter's parameters from a file that may serve other nodes too."""
    layers = file_layers(path)
    return resolve(layers, likely_node(layers))


def _find_sections(level: Mapping[Any, Any], node: str, depth: int = 0) -> dict[str, Any]:
    sections: dict[str, Any] = {}
    for key, value in level.items():
        if key == _KEY:
            sections[node or "/**"] = value
            strays = [str(name) for name, item in level.items() if not _names_a_node(item)]
            if strays != [_KEY]:
                raise ConfigurationError(
                    f"{', '.join(strays)} stand side by side under {node}, where parameters would "
                    f"be lost; indent them under {_KEY}"
                )
        elif isinstance(value, Mapping) and depth < 8:
            sections.update(_find_sections(value, f"{node}/{str(key).strip('/')}", depth + 1))
    return sections


def _names_a_node(item: Any) -> bool:
    return isinstance(item, Mapping) and _KEY in item

"""ROS parameter files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters.declarations import declaration
from pwa_safety_filter.parameters.kinds import File
from pwa_safety_filter.parameters.validation import flatten
from pwa_safety_filter.textfiles import FilePath, read_yaml

NODE_NAME = "safety_filter"
_KEY = "ros__parameters"


def read_sections(path: FilePath) -> dict[str, dict[str, Any]]:
    """Return each node's flat parameters. A file with no node names is for every node, `/**`.

    Relative paths in it are taken from the file's own folder.
    """
    document = read_yaml(path)
    sections = _find_sections(document, "") or {"/**": document}
    for node, section in sections.items():
        if not isinstance(section, Mapping):
            raise ConfigurationError(
                f"{path}: {_KEY} of {node} is not a mapping; indent the parameters under it"
            )
        sections[node] = flat = flatten(section)
        for name, value in flat.items():
            entry = declaration(name)
            if entry and isinstance(entry.kind, File) and isinstance(value, str) and value:
                flat[name] = str(Path(path).absolute().parent / os.path.expanduser(value))
    return sections


def read_parameter_files(paths: Iterable[FilePath]) -> dict[str, Any]:
    """Merge the filter's parameters from several files, of which the later win."""
    return {name: value for path in paths for name, value in read_parameter_file(path).items()}


def read_parameter_file(path: FilePath) -> dict[str, Any]:
    """Return the filter's parameters from a file that may serve other nodes too."""
    sections = read_sections(path)
    shared = [node for node in sections if node.endswith("*")]
    others = [node for node in sections if node not in shared]
    own = [node for node in others if node.rsplit("/", 1)[-1] == NODE_NAME] or others
    if len(own) > 1:
        raise ConfigurationError(
            f"{path} has parameters for {', '.join(own)}, but only one can be the filter; keep "
            f"one under {NODE_NAME} or /**"
        )
    chosen = [section for node, section in sections.items() if node in shared + own]
    return {name: value for section in chosen for name, value in section.items()}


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

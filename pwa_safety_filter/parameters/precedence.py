"""Which of several files' sections and `-p` reach a node, and which wins: the later.

The node and the tools both resolve their parameters here, so they cannot disagree.
"""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.io.text import parse_yaml
from pwa_safety_filter.parameters.declarations import belongs_to_ros, declaration
from pwa_safety_filter.parameters.types import File
from pwa_safety_filter.parameters.validation import flatten, is_unset

NODE_NAME = "safety_filter"
MONITOR_NAME = "collision_monitor"
USUAL_NODE = f"/{NODE_NAME}"
OPTION = "-p"

_LOG = logging.getLogger(__name__)


class Layer(NamedTuple):
    """Flat parameters from a file or from OPTION, for the nodes that `pattern` matches."""

    source: str
    pattern: str
    values: dict[str, Any]

    def reaches(self, node: str) -> bool:
        """Match a node's full name as ROS does: `*` is one part of it, and `**` any number."""
        wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
        parts = self.pattern.strip("/").split("/")
        return bool(
            re.fullmatch("".join(wildcards.get(p, re.escape(f"/{p}")) for p in parts), node)
        )

    @property
    def is_a_filters(self) -> bool:
        """Whether it seems meant for a safety filter, under that name or another."""
        known = [bool(declaration(name)) for name in self.values if not belongs_to_ros(name)]
        return self.pattern.endswith(("*", USUAL_NODE)) or 2 * sum(known) > len(known)


def anchored(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return flat parameters with their relative paths taken from `folder`."""
    result = dict(values)
    for name, value in values.items():
        entry = declaration(name)
        if (
            entry
            and isinstance(entry.kind, File)
            and isinstance(value, str)
            and not is_unset(value)
        ):
            result[name] = str(folder.absolute() / os.path.expanduser(value))
    return result


def option_layer(item: str) -> Layer:
    """Read `name:=value`, or `node:name:=value` for the node of that name alone."""
    target, separator, text = item.partition("=")
    if not separator:
        raise ConfigurationError(f"{OPTION} {item} has no value; write it as name:=value")
    node, _, name = target.rstrip(": ").strip().rpartition(":")
    values = anchored(flatten({name: parse_yaml(text, name)}), Path())
    return Layer(OPTION, f"/{node.lstrip('/') or '**'}", values)


def resolve(layers: Sequence[Layer], node: str) -> dict[str, Any]:
    """Return the parameters of the node with this full name."""
    return {k: v for layer in layers if layer.reaches(node) for k, v in layer.values.items()}


def likely_node(layers: Sequence[Layer]) -> str:
    """Return the full name of the filter that most of the layers are for."""
    own = [layer for layer in layers if layer.is_a_filters]
    names = dict.fromkeys([USUAL_NODE, *(_example(layer.pattern) for layer in own)])
    reached = {name: tuple(layer.reaches(name) for layer in own) for name in names}
    most = max(map(sum, reached.values()))
    best = [name for name in names if sum(reached[name]) == most]
    if best[0] != USUAL_NODE and len({reached[name] for name in best}) > 1:
        sources = dict.fromkeys(layer.source for layer in own if not layer.reaches(USUAL_NODE))
        raise ConfigurationError(
            f"there are parameters for {', '.join(best)} in {', '.join(sources)}, but only one can "
            f"be the filter; keep one under {NODE_NAME} or /**, or give pwa-filter its --node"
        )
    return best[0]


def likely_monitor(layers: Sequence[Layer]) -> str | None:
    """Return the full name of a collision monitor that has a section, unless a filter has one."""
    if any(layer.pattern.endswith(USUAL_NODE) for layer in layers):
        return None
    named = (layer.pattern for layer in layers if layer.pattern.endswith(f"/{MONITOR_NAME}"))
    return next(map(_example, named), None)


def warn_of_unused(layers: Sequence[Layer], node: str) -> None:
    """Log what seems meant for this filter, but does not reach it or is overridden by a file."""
    reached = [layer for layer in layers if layer.reaches(node)]
    served = {layer.source for layer in reached if not layer.pattern.endswith("*")}
    for layer in layers:
        if layer.is_a_filters and not layer.reaches(node) and layer.source not in served:
            _LOG.warning(
                "%s: the parameters for %s are not used, since this node is %s; put them under "
                "/**/%s if they are for it",
                *(layer.source, layer.pattern, node, node.rsplit("/")[-1]),
            )
    last = {name: layer.source for layer in reached for name in layer.values}
    for name in (name for layer in reached if layer.source == OPTION for name in layer.values):
        if last[name] != OPTION:
            _LOG.warning("%s %s is overridden by %s, which comes later", OPTION, name, last[name])


def _example(pattern: str) -> str:
    """Return a filter's name that a pattern matches."""
    if pattern.endswith("*"):
        pattern = pattern.removesuffix("/*") + USUAL_NODE
    return pattern.replace("/**", "").replace("*", "any")

"""Keys that stand twice in a Nav2 file. ROS takes the later, so such files are in use."""

from __future__ import annotations

import logging

import yaml

from pwa_safety_filter.parameters.zones import GROUPS

_LOG = logging.getLogger(__name__)
_NAV2_NODES = ("collision_monitor", "controller_server", "bt_navigator")
_DEEPEST = 10


def without_repeats(text: str, source: object) -> str:
    """Return YAML in which Nav2's repeated keys are merged, each with a warning.

    Any other file is returned as it is, and so are the filter's own groups, where a repeated
    name would drop an obstacle. The reader refuses those.
    """
    if not any(f"{node}:" in text for node in _NAV2_NODES):
        return text
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError):
        return text  # the reader says what is wrong
    repeats: list[yaml.Node] = []
    _merge(root, repeats, set(), 0)
    for key in repeats:
        _LOG.warning(
            "%s, line %d: %s repeats, and the later value counts, as in ROS; keep one",
            *(source, key.start_mark.line + 1, key.value),
        )
    return yaml.serialize(root) if repeats else text


def _merge(node: yaml.Node | None, repeats: list[yaml.Node], seen: set[int], depth: int) -> None:
    if not isinstance(node, yaml.MappingNode) or depth > _DEEPEST or id(node) in seen:
        return
    seen.add(id(node))  # an alias leads to the same node again
    kept: dict[object, tuple[yaml.Node, yaml.Node]] = {}
    for key, value in node.value:
        is_nav2s = isinstance(key, yaml.ScalarNode) and key.value.split(".")[0] not in GROUPS
        name = key.value if is_nav2s else id(key)
        earlier = kept[name][1] if name in kept else None
        if earlier:
            repeats.append(key)
        if isinstance(earlier, yaml.MappingNode) and isinstance(value, yaml.MappingNode):
            value = yaml.MappingNode(value.tag, earlier.value + value.value)
        kept[name] = key, value
    node.value = list(kept.values())
    for name, (_, value) in kept.items():
        if isinstance(name, str):
            _merge(value, repeats, seen, depth + 1)

"""Reads the nodes out of launch actions, and leaves Nav2's collision monitor out of a launch."""

from __future__ import annotations

from typing import Any, NamedTuple

from launch.launch_description_entity import LaunchDescriptionEntity
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import LoadComposableNodes, Node

from pwa_safety_filter.errors import ConfigurationError

_MONITOR_PACKAGE = "nav2_collision_monitor"
_MONITOR_PROGRAMS = ("collision_monitor", "nav2_collision_monitor::CollisionMonitor")
_DESCRIPTIONS = "_LoadComposableNodes__composable_node_descriptions"


class Program(NamedTuple):
    """A node's package, and its executable or its plugin."""

    package: str
    name: str
    is_component: bool

    @property
    def is_nav2s_monitor(self) -> bool:
        """Whether it is the node to replace. The package's collision detector stays."""
        return self.package == _MONITOR_PACKAGE and self.name in _MONITOR_PROGRAMS


def programs_of(action: Any, context: Any) -> list[Program]:
    """Return the nodes that an action itself starts or loads."""
    if isinstance(action, Node) and action.node_package is not None:
        package, name = action.node_package, action.node_executable
        return [Program(_text(package, context), _text(name, context), False)]
    if isinstance(action, LoadComposableNodes):
        return [_component(it, context) for it in _components(action) if _is_wanted(it, context)]
    return []


class WithoutMonitor(LaunchDescriptionEntity):
    """Runs an entity and all that it gives rise to, but for Nav2's collision monitor."""

    def __init__(self, entity: Any):
        self._entity = entity

    def visit(self, context: Any) -> list[Any]:
        """Run the entity, and return its children, wrapped in turn."""
        entity = self._entity
        if isinstance(entity, (Node, LoadComposableNodes)) and _is_wanted(entity, context):
            if isinstance(entity, LoadComposableNodes):
                kept = [
                    it for it in _components(entity) if not _component(it, context).is_nav2s_monitor
                ]
                setattr(entity, _DESCRIPTIONS, kept)
                if not kept:
                    return []
            elif any(program.is_nav2s_monitor for program in programs_of(entity, context)):
                return []
        return [WithoutMonitor(child) for child in entity.visit(context) or ()]

    def get_asyncio_future(self) -> Any:
        """Return the entity's, for which launch waits."""
        return self._entity.get_asyncio_future()


def _is_wanted(item: Any, context: Any) -> bool:
    """An action's condition is a property, a component's is a method, and on Humble it has none."""
    condition = getattr(item, "condition", None)
    condition = condition() if callable(condition) else condition
    return condition is None or bool(condition.evaluate(context))


def _components(action: Any) -> list[Any]:
    """launch_ros has no public way to these."""
    if not hasattr(action, _DESCRIPTIONS):
        raise ConfigurationError(
            "this release of launch_ros hides a container's nodes, so Nav2's monitor cannot be "
            "left out; pass use_composition:=False"
        )
    return list(getattr(action, _DESCRIPTIONS))


def _component(description: Any, context: Any) -> Program:
    package, plugin = description.package, description.node_plugin
    return Program(_text(package, context), _text(plugin, context), True)


def _text(value: Any, context: Any) -> str:
    return str(perform_substitutions(context, normalize_to_list_of_substitutions(value)))

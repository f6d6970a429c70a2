"""Goes through a launch file without starting anything, to learn which nodes it would start."""

from __future__ import annotations

from typing import Any

import launch.actions as actions
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros import actions as ros_actions

from pwa_safety_filter.ros.bringup.nodes import Program, programs_of

_WITHOUT_SIDE_EFFECTS = (
    actions.DeclareLaunchArgument,
    actions.GroupAction,
    actions.IncludeLaunchDescription,
    actions.OpaqueFunction,
    actions.PopLaunchConfigurations,
    actions.PushLaunchConfigurations,
    actions.ResetLaunchConfigurations,
    actions.SetLaunchConfiguration,
    actions.UnsetLaunchConfiguration,
    ros_actions.PushRosNamespace,
)


class DryRun:
    """It works in a `context` of its own, which ends with the file's arguments and defaults."""

    def __init__(self, include: Any, context: Any):
        self.context = LaunchContext()
        self.context.launch_configurations.update(context.launch_configurations)
        self.namespaces: dict[Program, str] = {}
        """The namespace in which each node would start."""
        self._walk(include)

    def _walk(self, entity: Any) -> None:
        context = self.context
        if isinstance(entity, LaunchDescription):
            children = entity.entities
        elif (condition := getattr(entity, "condition", None)) and not condition.evaluate(context):
            return
        elif isinstance(entity, _WITHOUT_SIDE_EFFECTS):
            children = entity.execute(context)
        else:
            namespace = context.launch_configurations.get("ros_namespace") or ""
            self.namespaces.update(dict.fromkeys(programs_of(entity, context), namespace))
            return
        for child in children or ():
            self._walk(child)

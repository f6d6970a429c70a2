"""As much of a Nav2 as decides where commands go: its smoother, its monitor and their manager.

With monitor:=false, the smoother publishes to the base, as on Humble.
"""

from launch.actions import GroupAction, OpaqueFunction
from launch_ros.actions import LoadComposableNodes, Node, PushRosNamespace
from launch_ros.descriptions import ComposableNode

from launch import LaunchDescription

CLASSES = {
    "velocity_smoother": "VelocitySmoother",
    "collision_monitor": "CollisionMonitor",
    "lifecycle_manager": "LifecycleManager",
}


def stack(context):
    given = context.launch_configurations
    names = [name for name in CLASSES if given["monitor"] == "true" or "monitor" not in name]
    nodes = {
        name: {"package": f"nav2_{name}", "name": name, "remappings": [], "parameters": []}
        for name in names
    }
    nodes["velocity_smoother"]["remappings"] += [("cmd_vel", "cmd_vel_nav")]
    if "collision_monitor" not in names:
        nodes["velocity_smoother"]["remappings"] += [("cmd_vel_smoothed", "cmd_vel")]
    nodes["lifecycle_manager"]["parameters"] += [{"node_names": names[:-1], "autostart": True}]
    actions = [Node(executable=name, **own) for name, own in nodes.items()]
    if given["use_composition"] == "true":
        parts = [
            ComposableNode(plugin=f"nav2_{name}::{CLASSES[name]}", **own)
            for name, own in nodes.items()
        ]
        actions = [
            Node(
                package="rclcpp_components", executable="component_container_isolated", name="box"
            ),
            LoadComposableNodes(
                target_container=f"/{given['namespace']}/box", composable_node_descriptions=parts
            ),
        ]
    return [GroupAction([PushRosNamespace(given["namespace"]), *actions])]


def generate_launch_description():
    return LaunchDescription([OpaqueFunction(function=stack)])

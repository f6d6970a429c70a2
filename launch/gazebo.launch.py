"""The safety filter on a body in Gazebo, in a world made from the filter's own obstacles."""

import os
import shlex
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from launch import LaunchDescription
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.ros.launching import CONFIG, Arguments, declared_arguments
from pwa_safety_filter.sim.gazebo import RELEASES, SCANNER_HEIGHT, write_simulation

OBSTACLES = "clutter.yaml"


def include(path, **arguments):
    source = PythonLaunchDescriptionSource(str(path))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


def simulation(context):
    given = Arguments(context, OBSTACLES)
    given.require(("ros_gz_sim", None), ("ros_gz_bridge", "parameter_bridge"))
    filter_ = SafetyFilter.from_file([*given.files, *given.hidden_files], given.overrides)
    folder = Path(tempfile.mkdtemp(prefix="pwa_world_"))
    world, bridge = write_simulation(filter_, folder, given["release"])
    server = Path(get_package_share_directory("ros_gz_sim")) / "launch" / "gz_sim.launch.py"
    options = "-r" if given.flag("gui") else "-r -s"
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, True))),
        include(server, gz_args=f"{options} {shlex.quote(str(world))}", on_exit_shutdown="true"),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=given["namespace"],
            parameters=[{"config_file": str(bridge)}],
            remappings=given.remappings,
        ),
        include(
            Path(__file__).with_name("quadruped.launch.py"),
            obstacles_file=given.obstacles_file,
            use_sim_time="true",
            sim="false",
            # Gazebo names a scan's frame after its model, and publishes no transform to it.
            scan_pose=given["scan_pose"] or f"[0, 0, {SCANNER_HEIGHT}, 0, 0, 0]",
        ),
    ]


def generate_launch_description():
    release = "fortress" if os.environ.get("ROS_DISTRO") == "humble" else "harmonic"
    return LaunchDescription(
        [
            *declared_arguments(
                OBSTACLES,
                driver_file=str(CONFIG / "drivers" / "gazebo.yaml"),
                planner="true",
            ),
            DeclareLaunchArgument("gui", default_value="true", description="Show Gazebo's window"),
            DeclareLaunchArgument(
                "release", default_value=release, choices=list(RELEASES), description="Of Gazebo"
            ),
            OpaqueFunction(function=simulation),
        ]
    )

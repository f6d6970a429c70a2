"""The installed Nav2, with this package's collision monitor in place of its own.

It takes nav2_bringup's arguments too, such as params_file, map and namespace.
"""

from launch.actions import DeclareLaunchArgument

from launch import LaunchDescription
from pwa_safety_filter.ros.bringup.action import USUAL_LAUNCH, Nav2WithMonitor

ARGUMENTS = {
    "filter_file": ("", "The robot's model, which turns the filter on after the zones"),
    "driver_file": ("", "Parameters read after those, such as a driver's"),
    "sensors_file": ("", "Sensors' parameters, read after the driver's"),
    "nav2_launch": (USUAL_LAUNCH, "The name of a launch file of nav2_bringup, or the path of one"),
}


def generate_launch_description():
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=value, description=text)
                for name, (value, text) in ARGUMENTS.items()
            ),
            DeclareLaunchArgument(
                "docking",
                default_value="checked",
                choices=["checked", "bypass"],
                description="With bypass, the docking server ignores obstacles, at a crawl",
            ),
            Nav2WithMonitor(),
        ]
    )

"""What the launch files share: their arguments, and the checks before any node starts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters.launch_recipe import TOPICS, Recipe
from pwa_safety_filter.parameters.problems import Problems

PACKAGE = "pwa_safety_filter"
CONFIG = Path(get_package_share_directory(PACKAGE)) / "config"


def require_package(package: str, executable: str | None = None) -> None:
    """Raise ConfigurationError unless a package is installed, with that executable if one is named.

    launch finds that out only when the node's turn comes, and leaves the earlier ones running.
    """
    try:
        folder = Path(get_package_prefix(package)) / "lib" / package
    except LookupError:
        raise ConfigurationError(
            f"the package {package} is not installed; install it, and source its workspace"
        ) from None
    if executable and not (folder / executable).is_file():
        raise ConfigurationError(f"{folder} has no executable {executable}; build {package} again")


def require_files(given: Mapping[str, str], names: Iterable[str]) -> None:
    """Raise ConfigurationError for those of the named arguments that are set, but to no file."""
    problems = Problems()
    for name in filter(given.get, names):
        if not Path(given[name]).expanduser().is_file():
            problems.add(name, f"{name} is {given[name]}, which is not a file; correct the path")
    problems.raise_any()


def declared_arguments(obstacles: str, **defaults: str) -> list[Any]:
    """Declare them. `obstacles` is the map to use when none is given."""
    arguments = {
        "params_file": (str(CONFIG / "quadruped.yaml"), "The robot's parameters"),
        "driver_file": ("", "Parameters read after those, such as a driver's"),
        "map": ("", "A Nav2 map's YAML file"),
        "scan": ("", "A LaserScan topic to guard with"),
        "cloud": ("", "A PointCloud2 topic to guard with"),
        "depth": ("", "A depth Image topic to guard with, with camera_info beside it"),
        "people": ("", "A topic of people's positions, such as a PoseArray"),
        "track": ("false", "Find and predict what moves in that scan, cloud or image"),
        "scan_pose": ("", "[x, y, z, roll, pitch, yaw] of that scanner, if tf2 does not have it"),
        "cloud_pose": ("", "The same for the cloud's sensor"),
        "depth_pose": ("", "The same for the camera's mount, with x ahead"),
        "sensors_file": ("", "Sensors' parameters, read after the driver's"),
        "obstacles_file": (
            "auto",
            f"Obstacles, or none. auto is {obstacles}, or none with a map or a sensor",
        ),
        "namespace": ("", "Of all the nodes"),
        **{f"{topic}_topic": (topic, f"Remaps {topic}") for topic in TOPICS},
        "planner": ("false", "Add a planner that drives at random; for simulations only"),
        "rviz": ("false", "Start RViz"),
        "respawn": ("false", "Start the filter again if it dies, in place of shutting down"),
    }
    return [
        DeclareLaunchArgument(name, default_value=defaults.get(name, value), description=text)
        for name, (value, text) in arguments.items()
    ]


class Arguments(Recipe):
    """Their values in one launch. `obstacles` is as it was declared."""

    def __init__(self, context: Any, obstacles: str):
        super().__init__(context.launch_configurations, CONFIG, obstacles)
        self._context = context

    def require(self, *programs: tuple[str, str | None]) -> None:
        """Check the files, RViz if it is asked for, and these packages with their executables."""
        problems = Problems()
        names = "params_file", "driver_file", "sensors_file", "map"
        files = {**{name: self[name] for name in names}, "obstacles_file": self.obstacles_file}
        with problems.about("files"):
            require_files(files, [name for name, path in files.items() if path != "none"])
        for package, executable in (*programs, *[("rviz2", "rviz2")] * self.flag("rviz")):
            with problems.about(package):
                require_package(package, executable)
        problems.raise_any()

    def flag(self, name: str) -> bool:
        value = LaunchConfiguration(name, default="false")
        return bool(IfCondition(value).evaluate(self._context))

"""The arguments that both launch files take."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration

from pwa_safety_filter.parameters.schema.sensors import sensors_on

PACKAGE = "pwa_safety_filter"
CONFIG = Path(get_package_share_directory(PACKAGE)) / "config"

_TOPICS = ("odom", "cmd_vel_nominal", "cmd_vel")
_SENSING = ("scan", "cloud", "people", "sensors_file")


def declared_arguments(obstacles: str, **defaults: str) -> list[Any]:
    """Declare them. `obstacles` is the map to use when none is given."""
    arguments = {
        "params_file": (str(CONFIG / "quadruped.yaml"), "The robot's parameters"),
        "driver_file": ("", "Parameters read after those, such as a driver's"),
        "map": ("", "A Nav2 map's YAML file"),
        "scan": ("", "A LaserScan topic to guard with"),
        "cloud": ("", "A PointCloud2 topic to guard with"),
        "people": ("", "A topic of people's positions, such as a PoseArray"),
        "track": ("false", "Find and predict what moves in that scan or cloud"),
        "scan_pose": ("", "[x, y, z, roll, pitch, yaw] of that scanner, if tf2 does not have it"),
        "sensors_file": ("", "Sensors' parameters, read after the driver's"),
        "obstacles_file": (
            "auto",
            f"Obstacles, or none. auto is {obstacles}, or none with a map or a sensor",
        ),
        "namespace": ("", "Of all the nodes"),
        **{f"{topic}_topic": (topic, f"Remaps {topic}") for topic in _TOPICS},
        "planner": ("false", "Add a planner that drives at random; for simulations only"),
        "rviz": ("false", "Start RViz"),
        "respawn": ("false", "Start the filter again if it dies, in place of shutting down"),
    }
    return [
        DeclareLaunchArgument(name, default_value=defaults.get(name, value), description=text)
        for name, (value, text) in arguments.items()
    ]


class Arguments:
    """Their values in one launch. `obstacles` is as it was declared."""

    def __init__(self, context: Any, obstacles: str):
        self._context = context
        self.obstacles_file = self["obstacles_file"]
        self.hidden_files: list[str] = []
        """Obstacles that a simulator has, and that the filter knows only from its sensors."""
        if self.obstacles_file == "auto":
            self.obstacles_file = "none" if self["map"] else str(CONFIG / "maps" / obstacles)
            if any(map(self.__getitem__, _SENSING)) and not self["map"]:
                # A detector of people would not show the filter those walls.
                shown = self["scan"] or self["cloud"] or self["sensors_file"]
                self.hidden_files = [self.obstacles_file] if shown else []
                self.obstacles_file = "none"

    def __getitem__(self, name: str) -> str:
        return str(LaunchConfiguration(name).perform(self._context))

    def flag(self, name: str) -> bool:
        """Return a true-or-false argument."""
        value = LaunchConfiguration(name, default="false")
        return bool(IfCondition(value).evaluate(self._context))

    @property
    def files(self) -> list[str]:
        """The parameter files, in the order in which they are read."""
        files = self["params_file"], self["driver_file"], self["sensors_file"], self.obstacles_file
        return [str(Path(file).expanduser()) for file in files if file not in ("", "none")]

    @property
    def overrides(self) -> dict[str, Any]:
        """The parameters that arguments set."""
        overrides: dict[str, Any] = {"use_sim_time": True} if self.flag("use_sim_time") else {}
        if self["map"]:
            overrides["map.file"] = str(Path(self["map"]).expanduser().absolute())
        if self["scan"] and self["scan_pose"]:
            overrides["sensors.scan.pose"] = self["scan_pose"]
        if self.flag("track"):
            overrides.update({f"sensors.{name}.track": True for name in _SENSING[:2] if self[name]})
        return {**overrides, **sensors_on(self["scan"], self["cloud"], self["people"])}

    @property
    def remappings(self) -> list[tuple[str, str]]:
        """The three topics."""
        return [(topic, self[f"{topic}_topic"]) for topic in _TOPICS]

"""What the launch arguments mean: the files that the nodes read, and the parameters on top."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pwa_safety_filter.parameters.schema.sensors import sensors_on

TOPICS = ("odom", "cmd_vel_nominal", "cmd_vel")
VIEWERS = ("scan", "cloud", "depth")
"""The arguments that name the topic of a sensor that shows walls. Each is its sensor's name."""
_SIMULATED_CAMERA = "[0.33, 0.0, 0.34, 0.0, 0.26, 0.0]"  # at a Go2's nose, looking down a little


class Recipe:
    """`given` has the arguments' texts. One that is left out is empty.

    `config` is the package's folder of that name, and `obstacles` a file in its `maps`, for use
    when none is given.
    """

    def __init__(self, given: Mapping[str, str], config: Path, obstacles: str):
        self._given = given
        self.obstacles_file = self["obstacles_file"] or "none"
        self.hidden_files: list[str] = []
        """Obstacles that a simulator has, and that the filter knows only from its sensors."""
        if self.obstacles_file == "auto":
            usual = str(config / "maps" / obstacles)
            # A detector of people would not show the filter those walls.
            is_shown = any(self[name] for name in (*VIEWERS, "sensors_file"))
            self.obstacles_file = "none" if self["map"] or is_shown or self["people"] else usual
            self.hidden_files = [usual] if is_shown and not self["map"] else []

    def __getitem__(self, name: str) -> str:
        return self._given.get(name, "")

    def flag(self, name: str) -> bool:
        """Return a true-or-false argument."""
        return self[name].lower() in ("true", "1")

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
        if self["depth"] and self.flag("sim") and not self["sensors_file"]:
            overrides["sensors.depth.pose"] = _SIMULATED_CAMERA
        for name in filter(self.__getitem__, VIEWERS):
            if self[f"{name}_pose"]:
                overrides[f"sensors.{name}.pose"] = self[f"{name}_pose"]
            if self.flag("track"):
                overrides[f"sensors.{name}.track"] = True
        topics = self["scan"], self["cloud"], self["people"], self["depth"]
        return {**overrides, **sensors_on(*topics)}

    @property
    def remappings(self) -> list[tuple[str, str]]:
        """The three topics."""
        return [(topic, self[f"{topic}_topic"]) for topic in TOPICS]

"""The parameters of the ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pwa_safety_filter.parameters.schema.group import Group, choice, parameter
from pwa_safety_filter.parameters.types import Flag, Number


@dataclass(frozen=True, kw_only=True)
class TerrainConfig(Group):
    """What the robot can walk on."""

    PREFIX = "terrain."

    # fmt: off
    enabled: bool = parameter(Flag(), False,
        "Measure the ground from clouds and depth images, and count heights from it. If false, "
        "they count from a flat floor.")
    max_step: float = parameter(Number(0.03, 2), 0.14,
        "The robot may walk up a step this high (m).")
    max_drop: float = parameter(Number(0.03, 2), 0.16, "It may walk down one this deep (m).")
    max_slope: float = parameter(Number(0.05, 1.3), 0.35,
        "It may walk up or down a slope this steep (rad). Stairs count by their overall slope.")
    missing_ground: Literal["stop", "slow"] = choice("stop",
        "For ground in plain view that gives no return, such as water or black carpet. `slow` "
        "crosses it at `perception.unseen_speed`, and walks into a void too.")
    # fmt: on

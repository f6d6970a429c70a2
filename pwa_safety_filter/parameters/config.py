"""The typed, frozen configuration that the code reads. It holds no state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pwa_safety_filter.parameters.schema.collision_monitor import MonitorConfig, monitor_in
from pwa_safety_filter.parameters.schema.filter import BarrierConfig, RiskConfig, SearchConfig
from pwa_safety_filter.parameters.schema.group import Group, parameter
from pwa_safety_filter.parameters.schema.localisation import LocalisationConfig
from pwa_safety_filter.parameters.schema.node import BypassConfig, NodeConfig
from pwa_safety_filter.parameters.schema.obstacles import (
    OBSTACLE_PARAMETER,
    KeepInConfig,
    MapConfig,
    ObstacleConfig,
)
from pwa_safety_filter.parameters.schema.people import PeopleConfig
from pwa_safety_filter.parameters.schema.robot import (
    NoiseConfig,
    NoiseGrowthConfig,
    RobotConfig,
    StopGrowthConfig,
    StopNoiseConfig,
)
from pwa_safety_filter.parameters.schema.sensors import PerceptionConfig, SensorConfig, sensors_in
from pwa_safety_filter.parameters.schema.terrain import TerrainConfig
from pwa_safety_filter.parameters.schema.zones import (
    SpeedMaskConfig,
    ZoneConfig,
    ZoningConfig,
    zone_in,
)
from pwa_safety_filter.parameters.types import Flag, Number


@dataclass(frozen=True, kw_only=True)
class Config(Group):
    """What every node has, with or without the filter."""

    # fmt: off
    control_rate: float = parameter(Number(0.1, 1000), 10.0,
        "Steps a second (Hz). The model's step is its inverse.")
    model_check: bool = parameter(Flag(), False,
        "Stop when the odometry and the commands sent disagree grossly.")
    # fmt: on
    settings: Mapping[str, Any]
    """The same values by dotted name, for users and for ROS. The code reads the groups."""
    node: NodeConfig
    map: MapConfig
    sensors: Mapping[str, SensorConfig]
    perception: PerceptionConfig
    terrain: TerrainConfig
    people: PeopleConfig
    zoning: ZoningConfig
    zones: Mapping[str, ZoneConfig]
    speed_mask: SpeedMaskConfig
    monitor: MonitorConfig
    bypass: BypassConfig

    @property
    def period(self) -> float:
        """The time between two steps, s."""
        return 1 / self.control_rate

    @property
    def tracks_people(self) -> bool:
        """Whether any sensor reports what moves."""
        return any(sensor.tracks_people for sensor in self.sensors.values())


@dataclass(frozen=True, kw_only=True)
class FilterConfig(Config):
    """A configuration with all that the filter needs."""

    obstacles: Mapping[str, ObstacleConfig]
    keep_in: KeepInConfig
    robot: RobotConfig
    noise: NoiseConfig
    risk: RiskConfig
    barrier: BarrierConfig
    search: SearchConfig
    localisation: LocalisationConfig

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> FilterConfig:
        """Sort validated settings into their groups."""
        names = dict.fromkeys(
            match["name"] for match in map(OBSTACLE_PARAMETER.fullmatch, settings) if match
        )
        stop = StopNoiseConfig.read(settings, growth=StopGrowthConfig.read(settings))
        return cls.read(
            settings,
            **_shared_groups(settings),
            obstacles={name: ObstacleConfig.read(settings, f"obstacles.{name}.") for name in names},
            keep_in=KeepInConfig.read(settings),
            robot=RobotConfig.read(settings),
            noise=NoiseConfig.read(settings, growth=NoiseGrowthConfig.read(settings), stop=stop),
            risk=RiskConfig.read(settings),
            barrier=BarrierConfig.read(settings),
            search=SearchConfig.read(settings),
            localisation=LocalisationConfig.read(settings),
        )


def config_of(settings: Mapping[str, Any]) -> Config:
    """Sort validated settings into their groups: a FilterConfig if they describe a robot."""
    if settings["robot.max_velocity"]:
        return FilterConfig.from_settings(settings)
    return Config.read(settings, **_shared_groups(settings))


def _shared_groups(settings: Mapping[str, Any]) -> dict[str, Any]:
    zoning = ZoningConfig.read(settings)
    return {
        "settings": settings,
        "node": NodeConfig.read(settings),
        "map": MapConfig.read(settings),
        "sensors": sensors_in(settings),
        "perception": PerceptionConfig.read(settings),
        "terrain": TerrainConfig.read(settings),
        "people": PeopleConfig.read(settings),
        "zoning": zoning,
        "zones": {name: zone_in(settings, name) for name in zoning.polygons or ()},
        "speed_mask": SpeedMaskConfig.read(settings),
        "monitor": monitor_in(settings),
        "bypass": BypassConfig.read(settings),
    }

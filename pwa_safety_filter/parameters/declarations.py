"""Finds a parameter's declaration by its dotted name."""

from __future__ import annotations

from pwa_safety_filter.parameters.config import Config
from pwa_safety_filter.parameters.schema.filter import BarrierConfig, RiskConfig, SearchConfig
from pwa_safety_filter.parameters.schema.group import Group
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
from pwa_safety_filter.parameters.schema.sensors import SENSOR, PerceptionConfig, SensorConfig
from pwa_safety_filter.parameters.schema.terrain import TerrainConfig
from pwa_safety_filter.parameters.schema.zones import SpeedMaskConfig, ZoningConfig
from pwa_safety_filter.parameters.types import Parameter


def declared_in(*groups: type[Group]) -> tuple[Parameter, ...]:
    """Return the parameters of some groups, in order."""
    return tuple(entry for group in groups for entry in group.parameters())


FILTER = declared_in(
    Config,
    ObstacleConfig,
    KeepInConfig,
    MapConfig,
    RobotConfig,
    NoiseConfig,
    NoiseGrowthConfig,
    StopNoiseConfig,
    StopGrowthConfig,
    RiskConfig,
    BarrierConfig,
    SearchConfig,
)
SENSORS = declared_in(SensorConfig, PerceptionConfig, TerrainConfig)
PEOPLE, LOCALISATION = declared_in(PeopleConfig), declared_in(LocalisationConfig)
NODE = declared_in(NodeConfig, BypassConfig)
ZONING = declared_in(ZoningConfig, SpeedMaskConfig)
BY_NAME = {
    entry.name: entry for entry in (*FILTER, *SENSORS, *PEOPLE, *LOCALISATION, *NODE, *ZONING)
}

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


def declaration(name: str) -> Parameter | None:
    """Return the declaration that covers a name."""
    if sensor := SENSOR.fullmatch(name):
        return BY_NAME.get(f"sensors.<name>.{sensor['key']}")
    match = OBSTACLE_PARAMETER.fullmatch(name)
    return BY_NAME.get(f"obstacles.<name>.{match['form']}" if match else name)


def belongs_to_ros(name: str) -> bool:
    """Tell whether rclpy itself declares a parameter."""
    return name.split(".")[0] in _ROS_OWN

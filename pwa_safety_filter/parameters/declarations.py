"""Every parameter, once. Validation, the ROS descriptors and docs/parameters.md come from here."""

from __future__ import annotations

import re

from pwa_safety_filter.parameters.kinds import Parameter
from pwa_safety_filter.parameters.of_doubts import LOCALISATION, PEOPLE
from pwa_safety_filter.parameters.of_filter import FILTER
from pwa_safety_filter.parameters.of_node import NODE
from pwa_safety_filter.parameters.of_sensors import SENSOR, SENSORS
from pwa_safety_filter.parameters.of_zones import ZONING

BY_NAME = {
    parameter.name: parameter
    for parameter in (*FILTER, *SENSORS, *PEOPLE, *LOCALISATION, *NODE, *ZONING)
}

OBSTACLE = re.compile(r"obstacles\.(?P<name>.+)\.(?P<form>points|halfspaces)")

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


def declaration(name: str) -> Parameter | None:
    """Return the declaration that covers a name."""
    if sensor := SENSOR.fullmatch(name):
        return BY_NAME.get(f"sensors.<name>.{sensor['key']}")
    match = OBSTACLE.fullmatch(name)
    return BY_NAME.get(f"obstacles.<name>.{match['form']}" if match else name)


def belongs_to_ros(name: str) -> bool:
    """Tell whether rclpy itself declares a parameter."""
    return name.split(".")[0] in _ROS_OWN

"""The real node, in which all that no command depends on raises."""

import sys

from pwa_safety_filter.ros.markers import Markers
from pwa_safety_filter.ros.safety_filter_node import main
from pwa_safety_filter.ros.sensor_topics import SensorTopics
from pwa_safety_filter.ros.zone_topics import ZoneTopics
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor


def fail(*arguments):
    raise ZeroDivisionError


if __name__ == "__main__":
    Markers.update = ZoneTopics.draw = SensorTopics.report = FilterSupervisor.swap = fail
    sys.exit(main())

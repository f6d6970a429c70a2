"""The node, with Livox's bytes under the name of a type that is installed."""

import sys

from pwa_safety_filter.perception.sources.livox import LivoxSource
from pwa_safety_filter.ros.safety_filter_node import main

if __name__ == "__main__":
    LivoxSource.MESSAGES = ("sensor_msgs/PointCloud2",)
    sys.exit(main())

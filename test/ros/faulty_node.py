"""The real node, with a filter that raises on any command to turn."""

import sys

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.ros.safety_filter_node import main

if __name__ == "__main__":
    step = SafetyFilter.step
    SafetyFilter.step = lambda self, pose, nominal, *rest, **options: (
        1 / 0 if nominal[2] else step(self, pose, nominal, *rest, **options)
    )
    sys.exit(main())

"""The node `safety_filter`."""

from __future__ import annotations

import sys
from functools import partial

from pwa_safety_filter.parameters.config import Config
from pwa_safety_filter.parameters.precedence import NODE_NAME
from pwa_safety_filter.ros.base_node import BaseNode, Topics
from pwa_safety_filter.ros.parameter_descriptors import declare
from pwa_safety_filter.ros.process import run_node
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor


class SafetyFilterNode(BaseNode):
    """It is open from the start, and always has the filter."""

    _supervisor: FilterSupervisor

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        config = self.initial_config()
        self.open(config, Topics())
        declare(self, config.settings, partial(self.declaration_of, config=config))
        self.add_on_set_parameters_callback(self.on_parameters)

    def initial_config(self) -> Config:
        """Return the configuration to start with."""
        return self.config_of(self.given)


def main() -> int:
    """Run the node."""
    return run_node(SafetyFilterNode)


if __name__ == "__main__":
    sys.exit(main())

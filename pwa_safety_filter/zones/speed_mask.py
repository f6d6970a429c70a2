"""Nav2's speed-limit masks: a grid whose cells cap the speed."""

from __future__ import annotations

import cmath
import logging
import math

import numpy as np

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.maps.occupancy_grid import UNKNOWN, Grid
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.parameters.config import Config

_LOG = logging.getLogger(__name__)


class SpeedMask:
    """A cell's limit is `speed_mask.base` plus its value times `speed_mask.multiplier`."""

    def __init__(self, grid: Grid, frame: str, config: Config):
        self.grid, self.frame = grid, frame
        percent = config.speed_mask.type == "percent"
        unit = _full_speed(config) / 100 if percent else 1.0
        self.limits = {0: math.inf}
        """In m/s, for each value that the grid holds."""
        for value in np.unique(grid.values[grid.values > 0]).tolist():
            limit = round(config.speed_mask.base + value * config.speed_mask.multiplier, 9)
            if limit < 0 or (percent and limit > 100):
                raise ConfigurationError(
                    f"{grid.name} has cells of {value}, which give a speed limit of {limit:g}, but "
                    f"it must be {'0 to 100 percent' if percent else '0 or more'}; correct "
                    "speed_mask.base or speed_mask.multiplier"
                )
            if not limit:
                _LOG.warning(
                    "%s: cells of %d give a speed limit of 0, which means no limit, as in Nav2; "
                    "give them another shade, or keep the robot out with a keepout mask",
                    *(grid.name, value),
                )
            self.limits[value] = limit * unit or math.inf
        if min(self.limits.values()) == math.inf:
            _LOG.warning("%s limits the speed nowhere; a mask needs mode: scale", grid.name)

    def limit(self, x: float, y: float) -> float | None:
        """Return the limit (m/s) at a place; None on an unknown cell or off the mask."""
        grid, (x0, y0, yaw) = self.grid, self.grid.origin
        cell = complex(x - x0, y - y0) * cmath.rect(1 / grid.resolution, -yaw)
        rows, columns = grid.values.shape
        if 0 <= cell.imag < rows and 0 <= cell.real < columns:
            value = int(grid.values[int(cell.imag), int(cell.real)])
            if value != UNKNOWN:
                return self.limits[value]
        return None


def _full_speed(config: Config) -> float:
    """Return what 100 percent is, m/s."""
    if config.speed_mask.max_speed:
        return config.speed_mask.max_speed
    assert isinstance(config, FilterConfig)  # validation has asked for one of the two
    return config.robot.max_velocity[0]

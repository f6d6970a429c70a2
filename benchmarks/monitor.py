"""A baseline of the kind of Nav2's collision monitor: zones that slow and stop, and never steer."""

import numpy as np

from pwa_safety_filter import Status, StepResult
from pwa_safety_filter.geometry.se2 import turned

STOP_ZONE, SLOW_ZONE, SLOWDOWN = 0.22, 0.8, 0.35


class ZoneMonitor:
    """Scales the whole twist. It sees the true map, and lets a command that leads away through."""

    def __init__(self, ground_truth):
        self._judge = ground_truth

    def reset(self):
        """It has no memory."""

    def step(self, pose, nominal, velocity=None):
        ahead = pose + 0.05 * turned(nominal, pose[2])
        now, then = (self._judge.clearance(np.array([p])) for p in (pose, ahead))
        scale = 1.0 if now > SLOW_ZONE else SLOWDOWN if now > STOP_ZONE or then > now else 0.0
        status = Status.PASSED if scale == 1 else Status.CORRECTED
        return StepResult(tuple(scale * value for value in nominal), status, 0, False, now)

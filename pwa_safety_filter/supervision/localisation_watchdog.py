"""The localisation's newest covariance, carried to where the robot is now."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector, checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.filters.pose_uncertainty import UNUSED, checked_covariance
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.stop import StopRequired

_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))


class _Fix(NamedTuple):
    frame: str
    place: Vector
    covariance: Array


class LocalisationWatchdog:
    """AMCL and slam_toolbox speak only when the robot moves, so a message ages by travel."""

    def __init__(self) -> None:
        self._fix: _Fix | None = None
        self._trouble = ""

    def receive(self, message: Any) -> None:
        """Take anything with the fields of a PoseWithCovarianceStamped, such as an Odometry."""
        position, frame = message.pose.pose.position, message.header.frame_id.lstrip("/")
        try:
            place = checked_vector((position.x, position.y), 2, "its position")
            matrix = np.reshape(message.pose.covariance, (6, 6))[_PLANAR].tolist()
            self._fix, self._trouble = _Fix(frame, place, checked_covariance(matrix, ZERO)), ""
        except InputError as error:
            self._fix, self._trouble = None, str(error)

    def covariance(self, config: FilterConfig, frame: str | None, pose: Vector) -> Array | None:
        """Return that (3, 3) of a pose in the map, if one is configured; or raise StopRequired."""
        topic, fix, least = (
            config.localisation.topic,
            self._fix,
            config.localisation.min_std,
        )
        if not topic:
            return None
        if fix is None and not self._trouble:
            raise StopRequired(StatusWord.WAITING, f"no covariance on {topic} yet")
        if fix is None:
            raise StopRequired(
                StatusWord.POOR_LOCALISATION, f"the message on {topic} is unusable: {self._trouble}"
            )
        if fix.frame != frame:
            raise StopRequired(
                StatusWord.POOR_LOCALISATION,
                f"{topic} is in '{fix.frame}', but the obstacles are in '{frame}'; set map.frame, "
                "or name the topic of the localisation in that frame",
            )
        covariance = checked_covariance(fix.covariance, least)
        if not covariance.diagonal()[:2].all():
            raise StopRequired(
                StatusWord.POOR_LOCALISATION,
                f"{topic} gives a variance of zero, which means unknown; set "
                "localisation.min_std, or unset localisation.topic",
            )
        dx, dy = pose[0] - fix.place[0], pose[1] - fix.place[1]
        travel = math.hypot(dx, dy)
        if travel > config.localisation.max_travel:
            raise StopRequired(
                StatusWord.POOR_LOCALISATION,
                f"the robot is {travel:.3g} m from the last pose on {topic}, which is over "
                "localisation.max_travel; check the localisation",
            )
        # An error of the heading has since become one of the position, and the odometry drifts.
        lever = float(covariance[2, 2] < UNUSED)
        carry = np.array([[1.0, 0.0, -dy * lever], [0.0, 1.0, dx * lever], [0.0, 0.0, 1.0]])
        drift = (config.perception.drift * travel) ** 2
        carried: Array = carry @ covariance @ carry.T + np.diag((drift, drift, 0.0))
        return carried

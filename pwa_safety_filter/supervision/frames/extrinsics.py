"""From the odometry's child frame, wherever it is mounted, to the body."""

from __future__ import annotations

import math
from collections.abc import Callable

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.se2 import Pose
from pwa_safety_filter.geometry.se3 import IDENTITY, Transform3D, cross
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.frames.conversions import Locate
from pwa_safety_filter.supervision.stop import StopRequired

IF_TILTED = (
    "; if its child frame is a sensor, set base_frame or odom_child_pose, and if its own frame is "
    "not level, set map.frame to one that is"
)

_LEVEL_WITHIN = 0.05  # rad; less is a localisation's jitter, and shortens a step by about 0.1%


class Extrinsics:
    """Finds the child frame in the body frame. `notify` is given what it had to assume."""

    def __init__(self, locate: Locate, notify: Callable[[str], None]):
        self._locate, self._notify = locate, notify
        self._asked: tuple[str, str] | None = None
        self._found, self._found_at = IDENTITY, -math.inf
        self._told = False

    def find(self, config: Config, child: str, now: float) -> Transform3D:
        """Return it, or raise StopRequired. tf2 is asked once a control period."""
        if config.node.odom_child_pose:
            return Transform3D.of(config.node.odom_child_pose)
        base = (config.node.base_frame or "").lstrip("/")
        if not (base or self._told) and child and "base" not in child:
            self._told = True
            self._notify(
                f"The odometry's child frame '{child}' is taken for the body's. Set base_frame or "
                "odom_child_pose if it is a sensor's"
            )
        if base in ("", child):
            return IDENTITY
        if not child:
            raise StopRequired(
                StatusWord.NO_TRANSFORM,
                f"the odometry names no child frame to find in '{base}'; set odom_child_pose",
            )
        fresh = 0 <= now - self._found_at < config.period
        if self._asked != (base, child) or not fresh:
            self._found = Transform3D.of(self._locate(base, child, now))
            self._asked, self._found_at = (base, child), now
        return self._found


def levelling(frame_in_map: Transform3D, so_far: Transform3D = IDENTITY) -> Transform3D:
    """Return the rotation that levels a frame; `so_far` itself, while that still does.

    A lidar's odometry often starts from the lidar's own first pose, tilted or upside down.
    """
    if (frame_in_map @ so_far.inverse()).tilt < _LEVEL_WITHIN:
        return so_far
    return Transform3D.of((0.0, 0.0, 0.0, *frame_in_map.roll_and_pitch, 0.0))


def body_twist(linear: Vector, angular: Vector, axes: Transform3D, lever: Vector) -> Pose:
    """Return (vx, vy, wz) of the body's origin, from the twist of a point at `lever` from it.

    `axes` turns the twist's axes into those of `lever`, which are the result's.
    """
    if axes == IDENTITY and not any(lever):  # the other three may be undefined
        return linear[0], linear[1], angular[2]
    velocity, spin = axes.rotate(linear), axes.rotate(angular)
    swing = cross(spin, lever)
    return velocity[0] - swing[0], velocity[1] - swing[1], spin[2]

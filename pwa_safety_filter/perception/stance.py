"""How the body stands when a reading is taken."""

from __future__ import annotations

from typing import NamedTuple

from pwa_safety_filter.spatial import Placement


class Stance(NamedTuple):
    """The body's pose in the odometry's frame (m, rad). Positive pitch lowers the nose."""

    x: float
    y: float
    yaw: float
    roll: float = 0.0
    pitch: float = 0.0

    @classmethod
    def of(cls, body: Placement) -> Stance:
        """Take a pose in three dimensions, but for its height."""
        return cls(body.x, body.y, body.yaw, *body.roll_and_pitch)

    def place(self, mount: Placement, base_height: float) -> Placement:
        """Return a frame that is fixed to the body. Heights are from the floor, in both frames."""
        base = Placement.of((self.x, self.y, base_height, self.roll, self.pitch, self.yaw))
        return base @ Placement(mount.x, mount.y, mount.z - base_height, *mount[3:])

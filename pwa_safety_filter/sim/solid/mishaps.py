"""Watches the walking robot for contacts with obstacles, and for falls."""

from __future__ import annotations

import numpy as np

from pwa_safety_filter.sim.solid.model import Group
from pwa_safety_filter.sim.solid.package import load_mujoco
from pwa_safety_filter.sim.solid.world import SolidWorld

FURTHEST = 0.5
"""Clearances are reported up to this, m."""
EDGE = 0.26
"""Ground that lies this much lower than the last is beyond an edge, and no step down, m."""

_ON_ITS_BELLY = 0.15  # m, the height of the trunk above the ground
_ON_ITS_SIDE = 0.5  # the cosine of the trunk's tilt
_ONSET_OF_A_FALL = 1.0  # s before it is on the ground
_REACH = 0.75  # m from the trunk's origin to the tip of a stretched leg
_WITHIN_A_TICK = 0.2  # m; no foot travels further in one tick of the gait


class Mishaps:
    """Call `after_substep` for each step of the physics, and `after_tick` for each of the gait.

    Times are in seconds on MuJoCo's clock.
    """

    def __init__(self, world: SolidWorld, ground: float):
        self.touched_at: float | None = None
        self.fell_at: float | None = None
        self.has_left_ground = False
        self.clearance = FURTHEST
        """The least distance from any part of the robot to an obstacle, at the ticks, m."""
        self.ground = ground
        """The height of the ground under the trunk, m. Over an edge it is that of the edge."""
        self._world, self._distance = world, load_mujoco().mj_geomDistance
        self._robot, self._obstacles = world.geoms(Group.ROBOT), world.geoms(Group.OBSTACLE)
        self._is_obstacle = world.model.geom_group == Group.OBSTACLE
        self._is_close = True

    @property
    def has_touched_outside_fall(self) -> bool:
        """Whether the first contact came more than a second before any fall."""
        if self.touched_at is None:
            return False
        return self.fell_at is None or self.touched_at < self.fell_at - _ONSET_OF_A_FALL

    def after_substep(self) -> None:
        """Look for a contact. Solids do not collide with each other, so any is the robot's."""
        if self._is_close and self.touched_at is None:
            data = self._world.data
            if self._is_obstacle[data.contact.geom].any():
                self.touched_at, self.clearance = data.time, 0.0

    def after_tick(self) -> None:
        """Look for a fall, and measure the clearance."""
        world = self._world
        position, upright = world.data.xpos[world.trunk], world.data.xmat[world.trunk, 8]
        below = world.ground_below(position)
        is_over_edge = below < self.ground - EDGE
        if not is_over_edge:
            self.ground = below
        height = position[2] - self.ground
        self.has_left_ground |= bool(is_over_edge and height < _ON_ITS_BELLY)
        if self.fell_at is None and (height < _ON_ITS_BELLY or upright < _ON_ITS_SIDE):
            self.fell_at = world.data.time
        if self.touched_at is None and len(self._obstacles):
            self._measure_clearance()

    def _measure_clearance(self) -> None:
        """Ask MuJoCo only about the pairs whose bounds are nearer than the least so far."""
        world, robot = self._world, self._robot
        model, data = world.model, world.data
        from_trunk = world.box_distances(self._obstacles, data.xpos[world.trunk][None])[0]
        near = self._obstacles[from_trunk < _REACH + max(self.clearance, _WITHIN_A_TICK)]
        bounds = world.box_distances(near, data.geom_xpos[robot]) - model.geom_rbound[robot, None]
        # A named solid may be put anywhere between two ticks.
        self._is_close = bool(model.nmocap or (bounds < _WITHIN_A_TICK).any())
        for part, solid in np.argwhere(bounds < self.clearance):
            distance = self._distance(model, data, robot[part], near[solid], FURTHEST, None)
            self.clearance = min(self.clearance, max(distance, 0.0))

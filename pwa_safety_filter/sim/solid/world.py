"""Questions about a compiled scene: what a ray meets, and where the ground is."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask, Vector
from pwa_safety_filter.errors import ConfigurationError, require
from pwa_safety_filter.sim.solid.model import Group
from pwa_safety_filter.sim.solid.package import load_mujoco

_DOWN = np.array([0.0, 0.0, -1.0])
_OUT_OF_THE_WAY = (0.0, 0.0, -1e4)  # m, where a solid that is switched off waits
_HIDDEN = 5  # a geom group that no ray meets


def _only(groups: Iterable[int]) -> Any:
    return np.isin(np.arange(6), list(groups)).astype(np.uint8)


_ANYTHING, _GROUND = _only(Group), _only([Group.GROUND])


class Hits(NamedTuple):
    """Where n rays end."""

    ranges: Array  # (n,), m; inf for a ray that meets nothing
    incidence: Array  # (n,), the cosine of the angle between the ray and the surface's normal
    on_robot: Mask  # (n,)


class SolidWorld:
    """A scene with the robot in it, as `data` (an MjData) has them now. `trunk` is a body's id."""

    def __init__(self, model: Any, data: Any, trunk: int):
        self.model, self.data, self.trunk = model, data, trunk
        self._mujoco = load_mujoco()

    def geoms(self, group: Group) -> Indices:
        """Return the ids of a group's geoms."""
        return np.flatnonzero(self.model.geom_group == group)

    def ground_below(self, point: Vector | Array) -> float:
        """Return the height (m) of the ground under a point (x, y, z); -inf if there is none."""
        start, met = np.array(point, dtype=float), np.zeros(1, dtype=np.int32)
        depth = self._mujoco.mj_ray(self.model, self.data, start, _DOWN, _GROUND, True, -1, met)
        return float(start[2] - depth) if depth >= 0 else -math.inf

    def cast(self, position: Array, directions: Array, cutoff: float) -> Hits:
        """Cast unit rays (n, 3) from a point, both in the trunk's frame, up to `cutoff` metres.

        They meet the scene and the robot, except for the part of the trunk that houses the point.
        """
        model, data, count = self.model, self.data, len(directions)
        axes = data.xmat[self.trunk].reshape(3, 3)
        origin, rays = data.xpos[self.trunk] + axes @ position, directions @ axes.T
        ranges, normals, met = np.empty(count), np.zeros((count, 3)), np.empty(count, np.int32)
        housing = self._housing(origin)
        model.geom_group[housing] = _HIDDEN
        try:
            given = model, data, origin, rays.ravel(), _ANYTHING, True, -1
            self._mujoco.mj_multiRay(*given, met, ranges, normals.ravel(), count, cutoff)
        except TypeError as error:
            raise ConfigurationError(
                f"MuJoCo is {self._mujoco.__version__}, but must be one whose mj_multiRay gives "
                "normals; run pip install --upgrade mujoco"
            ) from error
        finally:
            model.geom_group[housing] = Group.ROBOT
        ranges[(ranges < 0) | (ranges > cutoff)] = np.inf
        on_robot = (met >= 0) & (model.geom_group[met] == Group.ROBOT)
        return Hits(ranges, np.abs(np.einsum("ij,ij->i", rays, normals)), on_robot)

    def move(self, name: str, offset: Vector) -> None:
        """Put a named solid `offset` (x, y, z) metres from where the scene has it."""
        model = self.model
        movable = {model.body(i).name: k for i, k in enumerate(model.body_mocapid) if k >= 0}
        require("the solid's name", name, name in movable, f"one of {sorted(movable)}")
        self.data.mocap_pos[movable[name]] = offset
        self._mujoco.mj_kinematics(model, self.data)

    def switch(self, name: str, present: bool) -> None:
        """Take a named solid away, or put it back where the scene has it."""
        self.move(name, (0.0, 0.0, 0.0) if present else _OUT_OF_THE_WAY)

    def box_distances(self, geoms: Indices, points: Array) -> Array:
        """Return the distances (points, geoms) from points (k, 3) to the geoms' own boxes, m."""
        boxes, axes = self.model.geom_aabb[geoms], self.data.geom_xmat[geoms].reshape(-1, 3, 3)
        local = np.einsum("kgi,gij->kgj", points[:, None] - self.data.geom_xpos[geoms], axes)
        outside = np.maximum(np.abs(local - boxes[:, :3]) - boxes[:, 3:], 0.0)
        distances: Array = np.sqrt((outside * outside).sum(2))
        return distances

    def _housing(self, point: Array) -> Indices:
        own = np.flatnonzero(self.model.geom_bodyid == self.trunk)
        return own[self.box_distances(own, point[None])[0] == 0]

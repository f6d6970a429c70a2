"""A simulated lidar on a flat floor, among obstacles that stand on it. It shares no geometry with
perception/, so that each checks the other."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.logs.people_tracks import Crowd
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.sim.crowd import RADIUS
from pwa_safety_filter.sim.depth_camera import DepthImage, Pinhole

_TALL = 1.7  # m, of a person
_LEG_RADIUS, _STRIDE, _STEPS_A_SECOND = 0.02, 0.08, 2.0


@dataclass(frozen=True)
class LidarModel:
    """The default is a 270 degree scanner at a Go2's nose, with its front legs in view."""

    mount: Vector = (0.25, 0.0, 0.3, 0.0, 0.0, 0.0)  # x, y, z from the floor, roll, pitch, yaw
    field_of_view: float = math.radians(270)
    beams: int = 720  # in each line
    elevations: Vector = (0.0,)  # of the lines, rad
    range_min: float = 0.05
    range_max: float = 10.0
    noise: float = 0.01  # standard deviation of a range, m
    dropouts: float = 0.05  # the share of beams that come back empty
    hips: tuple[Vector, ...] = ((0.19, 0.12), (0.19, -0.12), (-0.19, -0.12), (-0.19, 0.12))
    base_height: float = 0.0  # the body tilts about this point
    lens: Pinhole | None = None  # makes it a depth camera, whose pixels are the beams

    @property
    def angle_min(self) -> float:
        return -self.field_of_view / 2

    @property
    def angle_increment(self) -> float:
        return self.field_of_view / self.beams


class Lidar:
    """`heights` are the obstacles' (m): one for all, or one for each piece."""

    def __init__(
        self,
        obstacles: ConvexObstacles,
        model: LidarModel,
        seed: int = 0,
        heights: ArrayLike = 2.0,
        crowd: Crowd | None = None,
    ):
        self.model, self._pieces, self._crowd = model, obstacles, crowd
        self._rng = np.random.default_rng([seed, 2])
        self._heights = np.broadcast_to(np.asarray(heights, dtype=float), len(obstacles))
        low, high = obstacles.boxes() if len(obstacles) else np.empty((2, 0, 2))
        self._radii = np.linalg.norm(high - low, axis=1) / 2
        self._centres = (np.nan_to_num(low, neginf=0) + np.nan_to_num(high, posinf=0)) / 2
        bearings = model.angle_min + model.angle_increment * np.arange(model.beams)
        around, up = (grid.ravel() for grid in np.meshgrid(bearings, model.elevations))
        self.rays = np.column_stack(
            [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
        )
        if model.lens:
            self.rays = model.lens.rays
        self._mounted = Rotation.from_euler("xyz", model.mount[3:]).apply(self.rays)

    def scan(self, pose: Vector, tilt: Vector = (0.0, 0.0), time: float = 0.0) -> Array:
        """Return each beam's range, line after line: inf for no return, -inf for too close.

        `pose` is the body's (x, y, yaw), `tilt` its (roll, pitch); `time` moves legs and people.
        """
        model, rng = self.model, self._rng
        body = Rotation.from_euler("xyz", (*tilt, pose[2])).as_matrix()
        base = np.array([0, 0, model.base_height])
        origin = body @ (model.mount[:3] - base) + base + (pose[0], pose[1], 0)
        rays = self._mounted @ body.T
        with np.errstate(divide="ignore", invalid="ignore"):
            ranges = np.where(rays[:, 2] < -1e-9, -origin[2] / rays[:, 2], np.inf)
            np.minimum.at(ranges, *self._obstacle_hits(origin, rays))
            ranges = np.minimum(ranges, self._leg_hits(origin, rays, pose, time))
            if self._crowd:
                ranges = np.minimum(
                    ranges, _posts(self._crowd.at(time), RADIUS, _TALL, origin, rays)
                )
        ranges += rng.normal(0, model.noise, len(ranges))
        ranges[ranges < model.range_min] = -np.inf
        ranges[(ranges > model.range_max) | (rng.random(len(ranges)) < model.dropouts)] = np.inf
        return ranges

    def cloud(self, pose: Vector, tilt: Vector = (0.0, 0.0), time: float = 0.0) -> Array:
        """Return the same beams' returns as points (n, 3) in the sensor's frame."""
        ranges = self.scan(pose, tilt, time)
        returned = np.isfinite(ranges)
        return self.rays[returned] * ranges[returned, None]

    def depth(self, pose: Vector, tilt: Vector = (0.0, 0.0), time: float = 0.0) -> DepthImage:
        """Return the image of a model that has a lens."""
        assert self.model.lens
        return self.model.lens.image(self.scan(pose, tilt, time), self._rng)

    def _obstacle_hits(self, origin: Array, rays: Array) -> tuple[Indices, Array]:
        """Clip each ray to each prism that it may meet (Cyrus and Beck)."""
        pieces, (ray, piece) = self._pieces, self._pairs(origin, rays)
        if not len(ray):
            return ray, np.empty(0)
        counts = np.diff(pieces.starts)[piece]
        facet, firsts = _runs(pieces.starts[piece], counts), np.cumsum(counts) - counts
        rate = np.einsum("ij,ij->i", pieces.normals[facet], rays[ray, :2].repeat(counts, axis=0))
        crossing = (pieces.offsets[facet] - pieces.normals[facet] @ origin[:2]) / (rate + 0.0)
        enters = np.maximum.reduceat(np.where(rate < 0, crossing, 0), firsts)
        leaves = np.minimum.reduceat(np.where(rate >= 0, crossing, np.inf), firsts)
        rise = rays[ray, 2] + 0.0
        top = (self._heights[piece] - origin[2]) / rise
        enters = np.maximum(enters, np.where(rise < 0, top, 0))
        leaves = np.minimum(leaves, np.where(rise >= 0, top, np.inf))
        return ray[enters < leaves], enters[enters < leaves]

    def _pairs(self, origin: Array, rays: Array) -> tuple[Indices, Indices]:
        """Return the rays and pieces whose bearings agree."""
        offsets = self._centres - origin[:2]
        distances = np.linalg.norm(offsets, axis=1)
        near = np.flatnonzero(distances - self._radii < self.model.range_max)
        sines = self._radii[near] / distances[near]
        half = np.where(sines < 1, np.arcsin(np.minimum(sines, 1)), math.pi)
        middle = np.arctan2(offsets[near, 1], offsets[near, 0])
        bearings = np.arctan2(rays[:, 1], rays[:, 0])
        order = bearings.argsort()
        thrice = np.add.outer((-math.tau, 0, math.tau), bearings[order]).ravel()
        first = thrice.searchsorted(middle - half - 1e-9)
        counts = thrice.searchsorted(middle + half + 1e-9) - first
        return order[_runs(first, counts) % len(order)], near.repeat(counts)

    def _leg_hits(self, origin: Array, rays: Array, pose: Vector, time: float) -> Array:
        """The legs are posts as high as the sensor, which swing in a trot."""
        hips = np.reshape(self.model.hips, (-1, 2)) @ (1, 1j)
        swing = _STRIDE * math.sin(math.tau * _STEPS_A_SECOND * time)
        legs = (hips + swing * (-1) ** np.arange(len(hips))) * np.exp(1j * pose[2])
        legs += complex(pose[0], pose[1])
        return _posts(legs, _LEG_RADIUS, origin[2] + _LEG_RADIUS, origin, rays)


def _posts(centres: Points, radius: float, height: float, origin: Array, rays: Array) -> Array:
    """Return each ray's range to the nearest of some upright cylinders."""
    flat = rays[:, 0] + 1j * rays[:, 1]
    # Along and across each ray, in its own lengths.
    seen = (centres[:, None] - complex(origin[0], origin[1])) / flat
    ranges = seen.real - np.sqrt((radius / np.abs(flat)) ** 2 - seen.imag**2)
    met = (ranges > 0) & (origin[2] + ranges * rays[:, 2] < height)
    nearest: Array = np.where(met, ranges, np.inf).min(0, initial=np.inf)
    return nearest


def _runs(firsts: Indices, counts: Indices) -> Indices:
    """Return the ranges that start at `firsts`, end to end."""
    return (firsts - np.cumsum(counts) + counts).repeat(counts) + np.arange(counts.sum())

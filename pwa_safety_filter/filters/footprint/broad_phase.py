"""Gathers the pieces that can matter to a real base's step, from the map and from the sensors."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.filters.footprint.margins import Margins
from pwa_safety_filter.filters.footprint.penetration_recovery import Penetration
from pwa_safety_filter.filters.pose_uncertainty import PoseUncertainty
from pwa_safety_filter.filters.sensor_view import SensorView
from pwa_safety_filter.filters.separating_axes import NearbyPieces, PieceFinder
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.model.velocity_limits import top_speeds
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.perception.local_map.view import Blocker, sensed_labels

_UNSEEN = -1 - list(Blocker).index(Blocker.UNSEEN)  # the number of its pieces
_SMALL = 0.2  # m


class Scene(NamedTuple):
    """The pieces `near` a robot at `pose`, which a stop would take along `path`.

    `gaps` (J, P) are from the body at `pose`, and minus infinity for a barred alternative. `best`
    (P,) is each piece's largest.
    """

    pose: Vector
    path: list[Vector]
    near: NearbyPieces
    gaps: Array
    best: Array


class Walls(NamedTuple):
    """P pieces near the body, each by its best alternative, in the map frame."""

    normals: Points  # (P,), unit, toward the body
    gaps: Array  # (P,), m
    sensed_at: Points | None
    """A point of each sensed piece, and NaN for the others. None if no piece is sensed."""


class BroadPhase:
    """`labels` name the pieces by their numbers. `fastest` is any point of the body's top speed."""

    def __init__(self, config: FilterConfig, obstacles: ConvexObstacles, margin_model: Margins):
        self.labels = (*obstacles.labels, *reversed(sensed_labels(config.sensors)))
        self._finder, self._margin_model = PieceFinder(obstacles), margin_model
        self._rolling: bool = config.map.rolling
        speed, turn = top_speeds(config.robot)
        self.fastest = speed + turn * margin_model.polygon.arm

    def look(
        self,
        pose: Vector,
        path: list[Vector],
        margin: float,
        asked: Vector,
        sensed: SensorView | None,
        uncertainty: PoseUncertainty | None,
    ) -> tuple[Scene | None, float, Penetration | None]:
        """Return what is to be braked for, the clearance, and what is touched.

        `path` leads from where the next command starts to act to the end of a stop from there.
        """
        margin_model, (x, y, _) = self._margin_model, pose
        dynamics, polygon, profile = (
            margin_model.dynamics,
            margin_model.polygon,
            margin_model.profile,
        )
        # Look all round as far as a step and its stop can go, and further the way that was asked.
        margin += margin_model.bulge + margin_model.extra
        beyond = margin + max([math.hypot(p[0] - x, p[1] - y) for p in path])
        around = max(beyond + 2 * dynamics.period * self.fastest, TALLEST)
        travel = complex(dynamics.gain[0] * asked[0], dynamics.gain[1] * asked[1])
        speed, speed_margin = (
            abs(travel) + 1e-9,
            profile.margin_per_speed(dynamics.gain[2] * asked[2]),
        )
        further = max(
            beyond + profile.room_for(speed * (1 + speed_margin * profile.rate)) - around, 0.0
        )
        shift = travel * cmath.rect(further / 2 / speed, path[-1][2])
        radius = polygon.arm + polygon.radius + around + further / 2
        radius += uncertainty.reach if uncertainty else 0.0
        near = self._finder.near(x + shift.real, y + shift.imag, radius)
        if sensed:
            near = sensed.joined(near, around + further)
        if near is None:
            return None, around, None
        gaps = near.gaps_now(polygon, pose)
        best = np.maximum.reduce(gaps)
        scene, clearance = Scene(pose, path, near, gaps, best), best.item(best.argmin())
        if clearance >= 0:
            return (
                self._with_uncertainty(scene, uncertainty) if uncertainty else scene,
                min(clearance, around),
                None,
            )
        rest, clearance, contact = self._in_contact(scene, margin, around)
        return (
            self._with_uncertainty(rest, uncertainty) if rest and uncertainty else rest,
            clearance,
            contact,
        )

    def real_clearance(self, scene: Scene | None, clearance: float) -> float:
        """Return the clearance without the border of unseen space, which may be no obstacle."""
        if scene is None or not (unseen := scene.near.numbers == _UNSEEN).any():
            return clearance
        if clearance < float(scene.best[unseen].min()):
            return clearance
        return float(scene.best[~unseen].min(initial=TALLEST))

    def mapped_clearance(self, pose: Vector) -> float:
        """Return the distance from the body to the mapped pieces (m), if that is small."""
        walls = self.walls(pose, _SMALL, None, None)
        return min(float(walls.gaps.min()), _SMALL) if walls else _SMALL

    def walls(
        self,
        pose: Vector,
        reach: float,
        sensed: SensorView | None,
        uncertainty: PoseUncertainty | None,
    ) -> Walls | None:
        """Return the pieces within `reach` (m) of the body, if there are any."""
        polygon = self._margin_model.polygon
        radius = polygon.arm + polygon.radius + reach + (uncertainty.reach if uncertainty else 0.0)
        near = self._finder.near(pose[0], pose[1], radius)
        near = sensed.joined(near, reach) if sensed else near
        if near is None:
            return None
        gaps = near.gaps_now(polygon, pose)
        if uncertainty:
            _, _, near, gaps, _ = self._with_uncertainty(
                Scene(pose, [], near, gaps, gaps.max(0)), uncertainty
            )
        places = gaps.argmax(0) * gaps.shape[1] + np.arange(gaps.shape[1])
        x, y = near.vertices[:, 0]
        sensed_at = np.where(near.numbers < 0, x + 1j * y, np.nan) if near.numbers[-1] < 0 else None
        return Walls(near.outwards(polygon, pose).take(places), gaps.take(places), sensed_at)

    def _with_uncertainty(self, scene: Scene, uncertainty: PoseUncertainty) -> Scene:
        """Grow the mapped pieces. What is touched has been judged without that."""
        near, margins = uncertainty.grown(scene.near)
        bare = near.gaps_now(self._margin_model.polygon, scene.pose) + margins
        bare[: len(scene.gaps)] = scene.gaps
        # An alternative with a small margin must not win if it leads through the piece itself.
        gaps = np.where(bare >= np.minimum(scene.best, 0.0), bare - margins, -np.inf)
        return Scene(scene.pose, scene.path, near, gaps, gaps.max(0))

    def _in_contact(
        self, scene: Scene, margin: float, searched: float
    ) -> tuple[Scene | None, float, Penetration]:
        pose, path, near, gaps, best = scene
        contact, counted = Penetration(near, self._margin_model.polygon, pose, best < 0), best
        if self._rolling:  # a live map's cells within the body are its legs
            live = [self.labels[number] == "map.topic" for number in near.numbers]
            counted = best[~(contact.self_hits & live)]
        # An alternative that the middle is not outside of would lead through the piece.
        gaps[(contact.centre < 0) & contact.touched] = -np.inf
        gaps[:, contact.small_overlaps] += margin - best[contact.small_overlaps]
        (kept,) = (~(contact.touched if contact.centre_inside else contact.self_hits)).nonzero()
        gaps = gaps.take(kept, 1)
        rest = Scene(pose, path, near.take(kept), gaps, gaps.max(0)) if len(kept) else None
        return rest, float(counted.min(initial=searched)), contact

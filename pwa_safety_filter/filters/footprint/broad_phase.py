"""Gathers the pieces that can matter to a real base's step, from the map and from the sensors."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.estimation.state_estimator import Estimate
from pwa_safety_filter.filters.footprint.approach import Approach
from pwa_safety_filter.filters.footprint.penetration_recovery import Penetration
from pwa_safety_filter.filters.footprint.plan import Plan
from pwa_safety_filter.filters.footprint.tubes import Tubes
from pwa_safety_filter.filters.interface import StepContext
from pwa_safety_filter.filters.pose_uncertainty import PoseUncertainty
from pwa_safety_filter.filters.sensor_view import SensorView
from pwa_safety_filter.filters.separating_axes import NearbyPieces, PieceFinder
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.perception.local_map.view import Blocker, sensed_labels

_UNSEEN = -1 - list(Blocker).index(Blocker.UNSEEN)  # the number of its pieces
_SMALL = 0.2  # m


class Scene(NamedTuple):
    """The pieces `near` a robot at `pose`.

    `gaps` (J, P) are from the body at `pose`, and minus infinity for a barred alternative. `best`
    (P,) is each piece's largest.
    """

    pose: Vector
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
    """`labels` name the pieces by their numbers."""

    def __init__(
        self, config: FilterConfig, obstacles: ConvexObstacles, tubes: Tubes, approach: Approach
    ):
        self.labels = (*obstacles.labels, *reversed(sensed_labels(config.sensors)))
        self._finder, self._tubes, self._approach = PieceFinder(obstacles), tubes, approach
        self._polygon, self._rolling, robot = tubes.polygon, config.map.rolling, config.robot
        limits = zip(robot.min_velocity, robot.max_velocity, robot.gain, strict=True)
        self._top = [gain * max(-low, high) for low, high, gain in limits]

    def look(
        self, context: StepContext, stop: Plan, asked: Vector
    ) -> tuple[Scene | None, float, Penetration | None]:
        """Return the pieces that matter, the clearance, and what is touched.

        They are all that any command's plan can reach, and those further the `asked` way that the
        approach begins to brake for. `stop` is the plan of a zero command.
        """
        polygon, gain, uncertainty = self._polygon, stop.dynamics.gain, context.uncertainty
        x, y, _ = pose = context.estimate.measured.pose
        way, margin = self._reach(context.estimate, stop)
        around = max(way + margin, TALLEST)
        travel = complex(gain[0] * asked[0], gain[1] * asked[1]) or 1e-9
        beyond = math.dist(pose[:2], stop.stop.rest[:2]) + margin
        further = max(beyond + self._approach.room_for(abs(travel)) - around, 0.0)
        shift = travel / abs(travel) * cmath.rect(further / 2, stop.stop.rest[2])
        radius = polygon.arm + polygon.radius + around + further / 2
        radius += uncertainty.reach if uncertainty else 0.0
        near = self._finder.near(x + shift.real, y + shift.imag, radius)
        if context.sensed:
            near = context.sensed.joined(near, around + further)
        if near is None:
            return None, around, None
        gaps = near.gaps(polygon, pose)
        best = np.maximum.reduce(gaps)
        scene, clearance = Scene(pose, near, gaps, best), best.item(best.argmin())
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
        polygon = self._polygon
        radius = polygon.arm + polygon.radius + reach + (uncertainty.reach if uncertainty else 0.0)
        near = self._finder.near(pose[0], pose[1], radius)
        near = sensed.joined(near, reach) if sensed else near
        if near is None:
            return None
        gaps = near.gaps(polygon, pose)
        if uncertainty:
            _, near, gaps, _ = self._with_uncertainty(
                Scene(pose, near, gaps, gaps.max(0)), uncertainty
            )
        places = gaps.argmax(0) * gaps.shape[1] + np.arange(gaps.shape[1])
        x, y = near.vertices[:, 0]
        sensed_at = np.where(near.numbers < 0, x + 1j * y, np.nan) if near.numbers[-1] < 0 else None
        return Walls(near.outwards(polygon, pose).take(places), gaps.take(places), sensed_at)

    def _reach(self, estimate: Estimate, stop: Plan) -> tuple[float, float]:
        """Bound how far the body can go in any command's plan, and its margin meanwhile, m."""
        dynamics, arm, (start, velocity) = stop.dynamics, self._polygon.arm, stop.start[:2]
        axes = zip(map(abs, velocity), dynamics.acceleration, self._top, strict=True)
        fastest = [max(min(v + most * dynamics.period, top), v) for v, most, top in axes]
        x, y, turn = (
            v * dynamics.period + rest
            for v, rest in zip(fastest, dynamics.stopping(fastest), strict=True)
        )
        pose = estimate.measured.pose
        # Each axis settles furthest at one end of its range of velocities.
        ends = (
            self._tubes.settling(estimate, np.multiply(fastest, way).tolist()) for way in (1, -1)
        )
        dx, dy, back = map(max, *(map(abs, end) for end in ends))
        turn += abs(start[2] - pose[2]) + back
        way = math.dist(pose[:2], start[:2]) + x + dx + y + dy + arm * min(turn, 2)
        widest = map(self._polygon.reach, (stop.radii, self._tubes.stop_radii(estimate, fastest)))
        return way, max(widest)

    def _with_uncertainty(self, scene: Scene, uncertainty: PoseUncertainty) -> Scene:
        """Grow the mapped pieces. What is touched has been judged without that."""
        near, margins = uncertainty.grown(scene.near)
        bare = near.gaps(self._polygon, scene.pose) + margins
        bare[: len(scene.gaps)] = scene.gaps
        # An alternative with a small margin must not win if it leads through the piece itself.
        gaps = np.where(bare >= np.minimum(scene.best, 0.0), bare - margins, -np.inf)
        return Scene(scene.pose, near, gaps, gaps.max(0))

    def _in_contact(
        self, scene: Scene, margin: float, searched: float
    ) -> tuple[Scene | None, float, Penetration]:
        pose, near, gaps, best = scene
        contact, counted = Penetration(near, self._polygon, pose, best < 0), best
        if self._rolling:  # a live map's cells within the body are its legs
            live = [self.labels[number] == "map.topic" for number in near.numbers]
            counted = best[~(contact.self_hits & live)]
        # An alternative that the middle is not outside of would lead through the piece.
        gaps[(contact.centre < 0) & contact.touched] = -np.inf
        gaps[:, contact.small_overlaps] += margin - best[contact.small_overlaps]
        (kept,) = (~(contact.touched if contact.centre_inside else contact.self_hits)).nonzero()
        gaps = gaps.take(kept, 1)
        rest = Scene(pose, near.take(kept), gaps, gaps.max(0)) if len(kept) else None
        return rest, float(counted.min(initial=searched)), contact

"""Gathers the pieces that can matter to a real base's step, from the map and from the sensors."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.parameters.of_sensors import sensor_settings
from pwa_safety_filter.robot.allowances import Allowances
from pwa_safety_filter.robot.contact import Contact
from pwa_safety_filter.robot.hull import Points
from pwa_safety_filter.robot.localisation import Doubt
from pwa_safety_filter.robot.sight import Sight
from pwa_safety_filter.robot.surroundings import Nearby, Surroundings
from pwa_safety_filter.robot.velocity import top_speeds


class Scene(NamedTuple):
    """The pieces `near` a robot at `pose`, which a stop would take along `path`.

    `gaps` (J, P) are from the body at `pose`, and minus infinity for a barred alternative. `best`
    (P,) is each piece's largest.
    """

    pose: Vector
    path: list[Vector]
    near: Nearby
    gaps: Array
    best: Array


class Lookout:
    """`labels` name the pieces by their numbers. `fastest` is any point of the body's top speed."""

    def __init__(self, settings: Settings, obstacles: Pieces, allowances: Allowances):
        sensors = [f"sensors.{name}" for name in reversed(sensor_settings(settings))]
        self.labels = (*obstacles.labels, *sensors)
        self._surroundings, self._allowances = Surroundings(obstacles), allowances
        self._rolling: bool = settings["map.rolling"]
        speed, turn = top_speeds(settings)
        self.fastest = speed + turn * allowances.hull.arm

    def look(
        self,
        pose: Vector,
        path: list[Vector],
        margin: float,
        asked: Vector,
        sight: Sight | None,
        doubt: Doubt | None,
    ) -> tuple[Scene | None, float, Contact | None]:
        """Return what is to be braked for, the clearance, and what is touched.

        `path` leads from where the next command starts to act to the end of a stop from there.
        """
        allowances, (x, y, _) = self._allowances, pose
        drive, hull, curve = allowances.drive, allowances.hull, allowances.curve
        # Look all round as far as a step and its stop can go, and further the way that was asked.
        margin += allowances.bulge + allowances.extra
        beyond = margin + max([math.hypot(p[0] - x, p[1] - y) for p in path])
        around = max(beyond + 2 * drive.period * self.fastest, TALLEST)
        travel = complex(drive.gain[0] * asked[0], drive.gain[1] * asked[1])
        speed, toll = abs(travel) + 1e-9, curve.speed_toll(drive.gain[2] * asked[2])
        further = max(beyond + curve.room_for(speed * (1 + toll * curve.rate)) - around, 0.0)
        shift = travel * cmath.rect(further / 2 / speed, path[-1][2])
        radius = hull.arm + hull.radius + around + further / 2
        radius += doubt.reach if doubt else 0.0
        near = self._surroundings.near(x + shift.real, y + shift.imag, radius)
        if sight:
            near = sight.joined(near, around + further)
        if near is None:
            return None, around, None
        gaps = near.gaps_now(hull, pose)
        best = np.maximum.reduce(gaps)
        scene, clearance = Scene(pose, path, near, gaps, best), best.item(best.argmin())
        if clearance >= 0:
            return self._doubted(scene, doubt) if doubt else scene, min(clearance, around), None
        rest, clearance, contact = self._in_contact(scene, margin, around)
        return self._doubted(rest, doubt) if rest and doubt else rest, clearance, contact

    def walls(
        self, pose: Vector, reach: float, sight: Sight | None, doubt: Doubt | None
    ) -> tuple[Points, Array, Points | None] | None:
        """Return the outward normal and the gap of each piece within `reach` of the body.

        Last comes a point of each piece that is sensed, and NaN for the others, if any is sensed.
        """
        hull = self._allowances.hull
        radius = hull.arm + hull.radius + reach + (doubt.reach if doubt else 0.0)
        near = self._surroundings.near(pose[0], pose[1], radius)
        near = sight.joined(near, reach) if sight else near
        if near is None:
            return None
        gaps = near.gaps_now(hull, pose)
        if doubt:
            _, _, near, gaps, _ = self._doubted(Scene(pose, [], near, gaps, gaps.max(0)), doubt)
        places = gaps.argmax(0) * gaps.shape[1] + np.arange(gaps.shape[1])
        sensed = None
        if near.numbers[-1] < 0:
            sensed = np.where(near.numbers < 0, near.table[0, 0] + 1j * near.table[1, 0], np.nan)
        return near.outwards(hull, pose).take(places), gaps.take(places), sensed

    def _doubted(self, scene: Scene, doubt: Doubt) -> Scene:
        """Grow the mapped pieces. What is touched has been judged without that."""
        near, margins = doubt.grown(scene.near)
        bare = near.gaps_now(self._allowances.hull, scene.pose) + margins
        bare[: len(scene.gaps)] = scene.gaps
        # An alternative with a small margin must not win if it leads through the piece itself.
        gaps = np.where(bare >= np.minimum(scene.best, 0.0), bare - margins, -np.inf)
        return Scene(scene.pose, scene.path, near, gaps, gaps.max(0))

    def _in_contact(
        self, scene: Scene, margin: float, sight: float
    ) -> tuple[Scene | None, float, Contact]:
        pose, path, near, gaps, best = scene
        contact, counted = Contact(near, self._allowances.hull, pose, best < 0), best
        if self._rolling:  # a live map's cells within the body are its legs
            live = [self.labels[number] == "map.topic" for number in near.numbers]
            counted = best[~(contact.swallowed & live)]
        # An alternative that the middle is not outside of would lead through the piece.
        gaps[(contact.centre < 0) & contact.touched] = -np.inf
        gaps[:, contact.specks] += margin - best[contact.specks]
        (kept,) = (~(contact.touched if contact.buried else contact.swallowed)).nonzero()
        gaps = gaps.take(kept, 1)
        rest = Scene(pose, path, near.take(kept), gaps, gaps.max(0)) if len(kept) else None
        return rest, float(counted.min(initial=sight)), contact

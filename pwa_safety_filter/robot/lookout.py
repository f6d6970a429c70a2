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
        self, pose: Vector, path: list[Vector], margin: float, asked: Vector, sight: Sight | None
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
        near = self._surroundings.near(x + shift.real, y + shift.imag, radius)
        if sight:
            near = sight.joined(near, around + further)
        if near is None:
            return None, around, None
        gaps = near.gaps_now(hull, pose)
        best = np.maximum.reduce(gaps)
        scene, clearance = Scene(pose, path, near, gaps, best), best.item(best.argmin())
        if clearance >= 0:
            return scene, min(clearance, around), None
        return self._in_contact(scene, margin, around)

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

"""A step for a real base: brake in good time, then certify the command or say that it cannot be."""

from __future__ import annotations

import cmath
import math
from functools import partial
from operator import add, mul

import numpy as np

from pwa_safety_filter.core import Risk, Status, StepResult
from pwa_safety_filter.core.allocation import Rule, require_samples
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.search import IN_CONTACT
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.parameters.of_sensors import sensor_settings
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.braking import Braking, Scene
from pwa_safety_filter.robot.certificate import Certificate, holds
from pwa_safety_filter.robot.contact import Contact
from pwa_safety_filter.robot.curve import CREEP_SPEED, Curve
from pwa_safety_filter.robot.disturbance import Disturbance
from pwa_safety_filter.robot.forecast import CALM, Forecast
from pwa_safety_filter.robot.guard import ActiveFacet, Command, Explanation, Measurement, Past
from pwa_safety_filter.robot.hull import Hull
from pwa_safety_filter.robot.limits import Limits
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.robot.sight import Sight
from pwa_safety_filter.robot.surroundings import Nearby, Surroundings
from pwa_safety_filter.robot.tube import Tube
from pwa_safety_filter.robot.velocity import top_speeds

_ESCAPE = 0.5  # m/s out of an obstacle, if robot.recovery_speed allows


class DrivenGuard:
    """The conditions of a base that has momentum, a delay, a body that turns or growing noise."""

    def __init__(
        self,
        settings: Settings,
        obstacles: Pieces,
        limits: Limits,
        noise: Disturbance,
        risk: Risk,
        drive: Drive,
        body: Body,
    ):
        self._settings, self._limits, self._noise, self._drive = settings, limits, noise, drive
        sensors = [f"sensors.{name}" for name in reversed(sensor_settings(settings))]
        self._labels, self._surroundings = (*obstacles.labels, *sensors), Surroundings(obstacles)
        self._hull, self._arm = Hull(body), body.arm + body.radius
        self._solver = QpSolver()
        share = max(len(obstacles), 1) if risk.allocation == "uniform" else 1
        rule = Rule(True, risk.per_step / share, 1 - risk.confidence)
        require_samples(noise.law.count, rule, risk)
        self._radii = noise.radii(rule)

        # The most that a path can bulge: from one end of every limit to the other.
        lowest, highest = zip(*limits.whole.box, strict=True)
        fastest = [gain * low for gain, low in zip(drive.gain, lowest, strict=True)]
        reversal = drive.path(ZERO, fastest, highest, drive.period)
        self._bulge = drive.bulge(*reversal, self._arm * body.turns)
        self._caution = caution = settings["barrier.caution"]
        rest = self._margins_for(CALM).max()
        speed, turn = (
            caution * float(self._margins_for(CALM._replace(**{name: 1.0})).max() - rest)
            for name in ("speed", "turn")
        )
        self._curve = Curve.for_settings(settings, drive, (speed, turn))
        self.reserve = self._curve.slack + speed * CREEP_SPEED / caution
        # A stop is traced, and checked, to within half of the least margin that braking keeps.
        least = self._margins_for(CALM).min() + self._bulge + self._curve.slack
        self._bend = max(float(least) / 2, 1e-3)
        speed, turn = top_speeds(settings)
        self._fastest = speed + turn * body.arm  # of any point of the body
        self._last: tuple[Vector, Scene | None, Braking | None, Vector] = ZERO, None, None, ZERO

    def decide(
        self, past: Past, seen: Measurement, nominal: Command, stretch: float
    ) -> tuple[StepResult, Tube]:
        """Filter a command."""
        drive, limits, pose = self._drive, self._limits, seen[0]
        start = past.forecaster.forecast(past.history, *seen)
        if past.sight and past.sight.caps:
            limits = limits.capped(past.sight.caps, start.velocity)
        tube = self._tube(start, start.agitation, stretch)
        # Braking allows for what agitation has added so far. The toll allows for what the command
        # itself will add.
        strain, unsteadiness = (
            value + (self._caution - 1) * max(value - CREEP_SPEED, 0.0)
            for value in start.agitation[2:]
        )
        wary = self._tube(start, (CREEP_SPEED, 0.0, strain, unsteadiness), stretch)
        if any(past.doubt):
            wary = wary._replace(radii=list(map(add, wary.radii, past.doubt)))
        asked = limits.whole.clamp(nominal)
        path = drive.stop_path(start.pose, start.velocity, self._hull.arm, self._bend)
        scene, clearance, contact = self._look(pose, path, tube, wary, asked, past.sight)
        self._last = path[-1], scene, None, asked
        if scene is None and clearance >= 0:
            status = Status.PASSED if asked == nominal else Status.CORRECTED
            return StepResult(asked, status, 0, True, clearance), tube

        budget, solves, reason = self._settings["search.max_iterations"], 0, IN_CONTACT
        extra, weight = self._bulge + self._curve.slack, self._settings["search.turn_weight"]
        braking = scene and Braking(self._curve, self._hull, scene, wary, extra, asked)
        certificate = None
        if scene and braking and clearance >= 0:
            inputs = partial(limits.box, asked, start.velocity)
            wanted = braking.command(asked, inputs, weight, self._solver if budget > 1 else None)
            paced = partial(limits.paced, asked=asked, velocity=start.velocity)
            command = wanted if wanted == asked else paced(wanted)
            found: Command | None = command
            close = self._within_reach(scene, braking, path, tube, command)
            if close is not None:
                certificate = Certificate(close, self._hull, tube, self._arm)
                found, verdict = certificate.stoppable(command, self._bend)
                if not holds(verdict):
                    left, refine = (
                        budget - braking.solves,
                        self._settings["search.method"] == "refined",
                    )
                    found = certificate.search(
                        found, verdict, inputs(), paced, self._solver, left, refine
                    )
                solves, reason = certificate.solves, certificate.failure
            if found is not None:
                self._last = path[-1], scene, braking, wanted
                status = Status.PASSED if found == nominal else Status.CORRECTED
                optimal = braking.optimal and found == wanted
                return StepResult(found, status, solves + braking.solves, optimal, clearance), tube

        slow = limits.slowly(asked)
        if contact and contact.buried and not limits.stands(nominal):
            push = (
                0.0
                if self._settings["robot.stands_still"]
                else min(limits.top_speed(ZERO), _ESCAPE)
            )
            slow = limits.whole.clamp(contact.way_out(slow, push))
        if braking:
            # Near a piece the robot aims to go slowly, but may still swerve as fast as was asked.
            pace = slow if contact else asked
            inputs = partial(limits.box, pace, start.velocity)
            solver = self._solver if solves + braking.solves < budget else None
            wanted = braking.command(slow, inputs, weight, solver)
            slow, solves = limits.paced(wanted, pace, start.velocity), solves + braking.solves
            self._last = path[-1], scene, braking, wanted
            if certificate:
                slow = certificate.stoppable(slow, self._bend)[0]
        return StepResult(slow, Status.RECOVERING, solves, False, clearance, reason), tube

    def explain(self) -> Explanation:
        """Say what the last step saw."""
        rest, scene, braking, command = self._last
        if scene is None or braking is None:
            return Explanation(rest, [])
        table, sides, facets = scene.near.table, len(self._hull.normals), []
        for i, margin in braking.binding(command):
            j, normal = (
                braking.choices[i],
                np.array([braking.normals[i].real, braking.normals[i].imag]),
            )
            vertices = normal.dot(table[:2, :, i]).max() + table[5, 0, i]
            offset = float(vertices if j < sides else table[4, j - sides, i])
            facets.append(ActiveFacet(self._labels[scene.near.numbers[i]], normal, offset, margin))
        return Explanation(rest, facets)

    def margins(self, normals: Array, yaw: float, *, lone: bool) -> Array:
        """Return the margin at rest from walls with these unit normals."""
        hull = self._hull
        inwards = normals.dot((-1, -1j)) * (np.exp(-1j * yaw) if hull.turns else 1.0)
        return hull.margins_along(self._margins_for(CALM, yaw) + self._bulge, inwards)

    def _tube(self, start: Forecast, agitation: Vector, stretch: float) -> Tube:
        (x, y, yaw), (a, b, c) = self._radii, self._noise.scales(agitation)
        radii = x * a * stretch, y * b * stretch, yaw * c * stretch
        span = self._drive.span * stretch * stretch
        return Tube(self._drive, start, radii, self._noise.in_body, span)

    def _margins_for(self, agitation: Vector, yaw: float = 0.0) -> Array:
        return self._tube(Forecast((0.0, 0.0, yaw), ZERO, CALM), agitation, 1.0).margins(self._hull)

    def _look(
        self,
        pose: Vector,
        path: list[Vector],
        tube: Tube,
        wary: Tube,
        asked: Vector,
        sight: Sight | None,
    ) -> tuple[Scene | None, float, Contact | None]:
        """Return the pieces that can matter to this step, the clearance, and what is touched."""
        drive, hull, curve, rest = self._drive, self._hull, self._curve, path[-1]
        # Look all round as far as a step and its stop can go, and further the way that was asked.
        coast = max(math.hypot(p[0] - pose[0], p[1] - pose[1]) for p in (tube.start.pose, *path))
        margin = coast + max(tube.reach(hull), wary.reach(hull)) + 2 * self._bulge + curve.slack
        around = max(margin + 2 * drive.period * self._fastest, TALLEST)
        travel = complex(drive.gain[0] * asked[0], drive.gain[1] * asked[1])
        speed = abs(travel) + 1e-9
        further = max(
            margin
            + curve.room_for(speed * (1 + curve.speed_toll(drive.gain[2] * asked[2]) * curve.rate))
            - around,
            0.0,
        )
        shift = travel / speed * cmath.rect(further / 2, rest[2])
        radius = self._arm + around + further / 2
        near = self._surroundings.near(pose[0] + shift.real, pose[1] + shift.imag, radius)
        if sight:
            near = sight.joined(near, around + further)
        if near is None:
            return None, around, None
        gaps = near.gaps_now(hull, pose)
        best = np.maximum.reduce(gaps)
        clearance = best.item(best.argmin())
        if clearance >= 0:
            return Scene(pose, rest, near, gaps, best), min(clearance, around), None

        contact = Contact(near, hull, pose, best < 0)
        if self._settings["map.rolling"]:  # a live map's cells within the body are its legs
            live = [self._labels[number] == "map.topic" for number in near.numbers]
            clearance = float(best[~(contact.swallowed & live)].min(initial=around))
        (kept,) = (~(contact.touched if contact.buried else contact.swallowed)).nonzero()
        # An alternative that the middle is not outside of would lead through the piece.
        gaps[(contact.centre < 0) & contact.touched] = -np.inf
        gaps[:, contact.specks] += margin - coast - best[contact.specks]
        gaps = gaps.take(kept, 1)
        scene = Scene(pose, rest, near.take(kept), gaps, gaps.max(0)) if len(kept) else None
        return scene, clearance, contact

    def _within_reach(
        self, scene: Scene, braking: Braking, path: list[Vector], tube: Tube, command: Command
    ) -> Nearby | None:
        """Return the pieces that need an exact check, or None if a plain bound clears them all.

        The bound is on the travel along each of the body's axes: in this step's tube, and in the
        stop that would follow. If it fails, the pieces are those that any command could reach.
        """
        drive, arm, pose, start = self._drive, self._hull.arm, scene.pose, tube.start.pose
        period, (vx, vy, wz), (ux, uy, turn) = (
            drive.period,
            tube.start.velocity,
            map(mul, drive.gain, command),
        )
        ahead, aside = period * max(abs(vx), abs(ux)), period * max(abs(vy), abs(uy))
        yaw = abs(start[2] - pose[2]) + period * max(abs(wz), abs(turn))
        moved = complex(start[0] - pose[0], start[1] - pose[1])
        swept = 2 * self._bulge + tube.reach(self._hull)
        skewed = (ahead + aside) * (yaw + abs(scene.rest[2] - start[2]))
        along, across = np.abs(braking.steered.real), np.abs(braking.steered.imag)
        gaps = braking.gaps + np.minimum((braking.normals * moved.conjugate()).real, 0.0)
        step = gaps - along * ahead - across * aside - (swept + arm * yaw + skewed)
        coast = math.dist(start[:2], scene.rest[:2])
        swing = (arm + coast) * 2 * period * abs(turn) + arm * abs(scene.rest[2] - pose[2])
        bent = coast if len(path) > 1 else 0.0
        stop = np.minimum(braking.stop_gaps, gaps) - along * (2 * period * abs(ux))
        stop -= across * (2 * period * abs(uy)) + (swing + bent + 2 * skewed + 3 * self._bend)
        if min(np.minimum(step, stop).tolist()) > 0:
            return None
        fastest = self._fastest + math.hypot(vx, vy) + arm * abs(wz)
        reach = swept + abs(moved) + arm * abs(start[2] - pose[2]) + period * fastest
        (places,) = ((stop <= 0) | (scene.best <= reach)).nonzero()
        return scene.near.take(places) if len(places) else None

"""A step for a real base: brake in good time, then certify the command or say that it cannot be."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core import Risk, Status, StepResult
from pwa_safety_filter.core.allocation import Rule, require_samples
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.search import IN_CONTACT, NO_COMMAND
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.braking import CREEP_SPEED, Braking, Style
from pwa_safety_filter.robot.certificate import Certificate, holds
from pwa_safety_filter.robot.contact import Contact
from pwa_safety_filter.robot.disturbance import Disturbance
from pwa_safety_filter.robot.forecast import CALM, Forecast
from pwa_safety_filter.robot.guard import ActiveFacet, Command, Explanation, Measurement, Past
from pwa_safety_filter.robot.hull import Hull
from pwa_safety_filter.robot.limits import Limits
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.robot.surroundings import Nearby, Surroundings
from pwa_safety_filter.robot.tube import Tube

_NEARLY_BEST = 0.02  # m; within a margin, alternatives this close to the best one still count
_ESCAPE = 0.5  # m/s out of an obstacle, if robot.recovery_speed allows


class _View(NamedTuple):
    """The pieces that can matter to a step, and their gaps (T, J, P) along the stop."""

    near: Nearby | None
    gaps: Array
    clearance: float
    contact: Contact | None = None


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
        self._labels, self._surroundings = obstacles.labels, Surroundings(obstacles)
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
        self._style = Style.for_settings(settings, drive, (speed, turn))
        self._last: tuple[Vector, Nearby | None, Braking | None, Vector, Array] | None = None

    def decide(
        self,
        past: Past,
        seen: Measurement,
        nominal: Command,
        stretch: float,
    ) -> tuple[StepResult, Tube]:
        """Filter a command."""
        drive, hull, limits, style = self._drive, self._hull, self._limits, self._style
        start = past.forecaster.forecast(past.history, *seen)
        tube = self._tube(start, start.agitation, stretch)
        asked = limits.whole.clamp(nominal)
        inputs = limits.box(asked, start.velocity)

        # Braking allows for what agitation has added so far. The toll allows for what the command
        # itself will add.
        _, _, strain, unsteadiness = start.agitation
        feared = [self._caution * value for value in (CREEP_SPEED, 0.0, strain, unsteadiness)]
        wary = self._tube(start, feared, stretch)
        reach = self._reach(seen[0], tube, wary, inputs)
        sight = max(reach[0], TALLEST)
        near = self._surroundings.near(seen[0][0], seen[0][1], self._arm + sight)
        stop = drive.stop_path(start.pose, start.velocity)
        unchanged = Status.PASSED if asked == nominal else Status.CORRECTED
        self._last = stop[-1], None, None, asked, hull.bare
        if near is None:
            return StepResult(asked, unchanged, 0, True, sight), tube
        margins = wary.margins(hull) + (self._bulge + style.slack)
        view = self._look(near, seen[0], [start.pose, *_corners(start.pose, stop)], margins, reach[1])
        near, clearance = view.near, min(view.clearance, sight)
        if near is None and clearance >= 0:
            return StepResult(asked, unchanged, 0, True, clearance), tube

        budget, braking = self._settings["search.max_iterations"], None
        if near is not None:
            values = _admitted(view.gaps)
            least = min(margins.tolist())
            braking = Braking(style, drive, start, stop[-1], near, hull, values, least)
        solves, reason = 0, IN_CONTACT
        if near is not None and braking and clearance >= 0:
            certificate = Certificate(near, hull, tube, tube.margins(hull), self._arm)
            wanted = braking.command(asked, inputs, self._solver, max(budget * 2 // 3, 1))
            command, verdict = self._stoppable(limits.paced(wanted, asked, start.velocity), near, certificate, tube)
            found: Command | None = command
            if not holds(verdict):
                found = None
                if holds(verdict[:1]):
                    found = certificate.search(
                        command, inputs, self._solver, budget - braking.solves, style.refine
                    )
            solves, reason = certificate.solves, certificate.failure
            if found is not None:
                self._last = stop[-1], near, braking, found, margins
                status = Status.PASSED if found == nominal else Status.CORRECTED
                optimal = braking.optimal and found == wanted
                return StepResult(found, status, solves + braking.solves, optimal, clearance), tube

        slow = limits.slowly(asked)
        if view.contact and view.contact.buried and not limits.stands(nominal):
            push = 0.0 if self._settings["robot.stands_still"] else min(limits.top_speed(ZERO), _ESCAPE)
            slow = limits.whole.clamp(view.contact.way_out(slow, push))
        if braking:
            wanted = braking.command(slow, limits.box(slow, start.velocity), self._solver, budget - solves)
            slow, solves = limits.paced(wanted, slow, start.velocity), solves + braking.solves
        self._last = stop[-1], near, braking, slow, margins
        return StepResult(slow, Status.RECOVERING, solves, False, clearance, reason or NO_COMMAND), tube

    def explain(self) -> Explanation:
        """Say what the last step saw."""
        if self._last is None:
            return Explanation(ZERO, [])
        rest, near, braking, command, margins = self._last
        slack = braking and braking.slack(command)
        if near is None or slack is None:
            return Explanation(rest, [])
        hull, facets = self._hull, []
        outwards, sides = near.outwards(hull, rest), len(hull.normals)
        heading = complex(math.cos(rest[2]), math.sin(rest[2])) if hull.turns else 1.0
        for i in np.flatnonzero(slack.max(1) < 1e-3):
            j = slack[i].argmax()
            normal = np.array([outwards[i, j].real, outwards[i, j].imag])
            vertices = normal.dot(near.table[:2, :, i]).max() + near.table[5, 0, i]
            offset = vertices if j < sides else near.table[4, j - sides, i]
            margin = hull.margins_along(margins, -outwards[i, j : j + 1] / heading)[0]
            facets.append(ActiveFacet(self._labels[near.numbers[i]], normal, float(offset), float(margin)))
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

    def _reach(self, pose: Vector, tube: Tube, wary: Tube, inputs: InputSet) -> tuple[float, float]:
        """Return from how far a piece can matter: to the body now, and to its hull on the stop."""
        drive, style, start, lever = self._drive, self._style, tube.start, self._arm * self._hull.turns
        vx, vy, wz = (g * max(-low, high) for g, (low, high) in zip(drive.gain, inputs.box, strict=True))
        ahead, aside, _ = drive.stopping(start.velocity)
        coast, speed = abs(ahead) + abs(aside), math.hypot(vx, vy)
        hard, soft = (
            max(t.radii[:2]) + (lever * t.radii[2] * (1 + t.radii[2] / 2) if lever else 0.0)
            for t in (tube, wary)
        )
        own = start.velocity
        period = math.hypot(max(vx, abs(own[0])), max(vy, abs(own[1]))) + lever * max(wz, abs(own[2]))
        certified = period * drive.period + 2 * self._bulge + hard + tube.skew(self._hull, 1.0)
        toll = style.tolls[0] * speed + style.tolls[1] * wz
        braked = style.room_for(speed + wz * (lever + coast) + toll * style.rate)
        braked += TALLEST if style.alpha or not style.grazes else 0.0
        moved = math.dist(pose[:2], start.pose[:2])
        from_now = moved + max(certified, coast + soft + self._bulge + style.slack + braked)
        return from_now, max(certified, braked)

    def _look(
        self, near: Nearby, pose: Vector, stop: list[Vector], margins: Array, reach: float
    ) -> _View:
        """Measure the gaps, and keep the pieces within `reach` of the hull along the stop."""
        hull = self._hull
        supports = np.empty((1 + len(stop), len(margins)))
        supports[0], supports[1:] = hull.bare, hull.bare + margins
        gaps = near.gaps(hull, [pose, *stop], supports)
        best = np.maximum.reduce(gaps, 1)
        clearance, contact = min(best[0].tolist()), None
        kept = np.minimum.reduce(best[1:]) < reach
        if clearance < 0:
            contact = Contact(near, hull, pose, best[0] < 0)
            kept &= ~(contact.touched if contact.buried else contact.swallowed)
            # Any alternative that the middle is not outside of would lead through the piece.
            gaps[1:, (contact.centre < 0) & contact.touched & kept] = -np.inf
            gaps[1:, :, contact.specks & kept] -= gaps[1].max(0)[contact.specks & kept]
            if self._settings["map.rolling"]:  # a live map's cells within the body are its legs
                live = [self._labels[number] == "map.topic" for number in near.numbers]
                clearance = best[0][~(contact.swallowed & live)].min(initial=math.inf)
        (places,) = kept.nonzero()
        if not len(places):
            return _View(None, gaps, float(clearance), contact)
        return _View(near.take(places), gaps[1:].take(places, 2), float(clearance), contact)

    def _stoppable(
        self, command: Command, near: Nearby, certificate: Certificate, tube: Tube
    ) -> tuple[Command, Array]:
        """Scale a command down until the stop after it is clear, or no worse than a stop now.

        The braking conditions are linearised, and this is their exact check. Return the command,
        and the gaps that decide its certificate.
        """
        hull, drive, least = self._hull, self._drive, None
        resting = hull.bare + self._bulge / 2

        def measure(candidate: Vector) -> tuple[Array, Array]:
            poses, velocity, supports = certificate.sweep(candidate)
            stop = _corners(poses[-1], drive.stop_path(poses[-1], velocity))
            gaps = near.gaps(hull, poses + stop, np.vstack([supports, *[resting] * len(stop)]))
            count = len(poses)
            return gaps[:count], np.maximum.reduce(np.minimum.reduce(gaps[count:]))

        for share in (1.0, 0.5, 0.25):
            candidate = command if share == 1 else tuple(share * value for value in command)
            verdict, room = measure(candidate)
            if min(room.tolist()) >= 0:
                return candidate, verdict
            least = least or measure(ZERO)
            if (room >= np.minimum(least[1], 0.0) - 1e-9).all():
                return candidate, verdict
        return ZERO, (least or measure(ZERO))[0]


def _admitted(gaps: Array) -> Array:
    """Return each alternative's least gap (P, J) along a stop, if the robot starts outside it."""
    first = gaps[0]
    admitted = first >= np.minimum(np.maximum.reduce(first) - _NEARLY_BEST, 0.0)
    return np.where(admitted, np.minimum.reduce(gaps[1:]), -np.inf).T


def _corners(start: Vector, path: list[Vector]) -> list[Vector]:
    """Return the poses of a stop, or the last alone if the way there is nearly straight."""
    x, y, yaw = start
    dx, dy = path[-1][0] - x, path[-1][1] - y
    aside = max(abs((p[0] - x) * dy - (p[1] - y) * dx) for p in path)
    straight = aside <= 0.03 * math.hypot(dx, dy) + 1e-12 and abs(path[-1][2] - yaw) < 0.4
    return path[-1:] if straight else path

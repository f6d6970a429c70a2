"""A step for a real base: brake in good time, then certify the command or say that it cannot be."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pwa_safety_filter.core import Risk, Status, StepResult
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.search import IN_CONTACT
from pwa_safety_filter.maps.pieces import Pieces
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.allowances import Allowances
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.braking import Braking
from pwa_safety_filter.robot.certificate import Certificate, holds
from pwa_safety_filter.robot.disturbance import Disturbance
from pwa_safety_filter.robot.guard import ActiveFacet, Command, Explanation, Measurement, Past
from pwa_safety_filter.robot.hull import Hull
from pwa_safety_filter.robot.limits import Limits
from pwa_safety_filter.robot.lookout import Lookout, Scene
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.robot.surroundings import Nearby
from pwa_safety_filter.robot.tube import Tube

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
        self._settings, self._limits, self._drive, self._hull = settings, limits, drive, Hull(body)
        self._allowances = Allowances(settings, drive, self._hull, noise, risk, len(obstacles))
        self.lookout, self._solver = Lookout(settings, obstacles, self._allowances), QpSolver()
        self._budget: int = settings["search.max_iterations"]
        self._weight: float = settings["search.turn_weight"]
        self.reserve = self._allowances.reserve
        self.resting_margin = 2 * self._allowances.bend
        """The least that braking keeps from a piece, m."""
        self._last: tuple[Vector, Scene | None, Braking | None, Vector] = ZERO, None, None, ZERO

    def decide(
        self, past: Past, seen: Measurement, nominal: Command, stretch: float
    ) -> tuple[StepResult, Tube]:
        """Filter a command."""
        allowances, limits = self._allowances, self._limits
        start = past.forecaster.forecast(past.history, *seen)
        velocity = start.velocity
        if past.sight and past.sight.caps:
            limits = limits.capped(past.sight.caps, velocity)
        tube, wary = allowances.tubes(start, stretch, past.doubt)
        asked = limits.whole.clamp(nominal)
        path = [start.pose, *self._drive.stop_path(*start[:2], self._hull.arm, allowances.bend)]
        margin = max(tube.reach, wary.reach)
        scene, clearance, contact = self.lookout.look(
            seen[0], path, margin, asked, past.sight, past.pose_doubt
        )
        braking = scene and Braking(allowances, scene, wary, asked, self._weight)
        wanted, certificate = asked, None
        found: Command | None = asked if clearance >= 0 else None

        if scene and braking and found:
            inputs = partial(limits.box, asked, velocity)
            paced = partial(limits.paced, asked=asked, velocity=velocity)
            wanted = braking.command(asked, inputs, self._solver if self._budget > 1 else None)
            found = wanted if wanted == asked else paced(wanted)
            close = self._within_reach(scene, braking, tube, found)
            if close is not None:
                certificate = Certificate(close, self._hull, tube)
                found, gaps = certificate.stoppable(found, allowances.bend)
                if not holds(gaps):
                    left = self._budget - braking.solves
                    refine = self._settings["search.method"] == "refined"
                    found = certificate.search(
                        found, gaps, inputs(), paced, self._solver, left, refine
                    )
        solves = certificate.solves if certificate else 0
        if found:
            self._last = path[-1], scene, braking, wanted
            status = Status.PASSED if found == nominal else Status.CORRECTED
            optimal = not braking or (braking.optimal and found == wanted)
            solves += braking.solves if braking else 0
            return StepResult(found, status, solves, optimal, clearance), tube

        command = wanted = limits.slowly(asked)
        if contact and contact.buried and not limits.stands(nominal):
            push = min(limits.top_speed(ZERO), _ESCAPE) * (not self._settings["robot.stands_still"])
            command = wanted = limits.whole.clamp(contact.way_out(command, push))
        if braking:
            # Near a piece the robot aims to go slowly, but may still swerve as fast as was asked.
            pace = command if contact else asked
            solver = self._solver if solves + braking.solves < self._budget else None
            wanted = braking.command(command, partial(limits.box, pace, velocity), solver)
            command, solves = limits.paced(wanted, pace, velocity), solves + braking.solves
        if certificate:
            command = certificate.stoppable(command, allowances.bend)[0]
        self._last = path[-1], scene, braking, wanted
        reason = certificate.failure if certificate else IN_CONTACT
        return StepResult(command, Status.RECOVERING, solves, False, clearance, reason), tube

    def explain(self) -> Explanation:
        """Say what the last step saw."""
        rest, scene, braking, command = self._last
        if scene is None or braking is None:
            return Explanation(rest, [])
        (table, numbers), sides, facets = scene.near, len(self._hull.normals), []
        for i, margin in braking.binding(command):
            own = braking.choices[i] - sides  # the piece's own facet, if it is not negative
            normal = np.array([braking.normals[i].real, braking.normals[i].imag])
            support = normal.dot(table[:2, :, i]).max() + table[5, 0, i]
            offset = float(support if own < 0 else table[4, own, i])
            facets.append(ActiveFacet(self.lookout.labels[numbers[i]], normal, offset, margin))
        return Explanation(rest, facets)

    def margins(self, normals: Array, yaw: float, *, lone: bool) -> Array:
        """Return the margin at rest from walls with these unit normals."""
        return self._allowances.margins_along(normals, yaw)

    def _within_reach(
        self, scene: Scene, braking: Braking, tube: Tube, command: Command
    ) -> Nearby | None:
        """Return the pieces that need an exact check, or None if a plain bound clears them all.

        The bound is on the travel along each of the body's axes: in this step's tube, and in the
        stop that would follow. If it fails, the pieces are those that any command could reach.
        """
        allowances, period, arm = self._allowances, self._drive.period, self._hull.arm
        pose, start, rest = scene.pose, scene.path[0], scene.path[-1]
        vx, vy, wz = map(abs, tube.start.velocity)
        gain = self._drive.gain
        ux, uy, turn = (
            abs(gain[0] * command[0]),
            abs(gain[1] * command[1]),
            abs(gain[2] * command[2]),
        )
        ahead, aside = period * max(vx, ux), period * max(vy, uy)
        yaw = abs(start[2] - pose[2]) + period * max(wz, turn)
        skewed = (ahead + aside) * (yaw + abs(rest[2] - start[2]))
        swept = 2 * allowances.bulge + tube.reach
        coast = math.hypot(rest[0] - start[0], rest[1] - start[1])
        swing = (arm + coast) * 2 * period * turn + arm * abs(rest[2] - pose[2])
        bent = 3 * allowances.bend + coast * (len(scene.path) > 2)

        moved = complex(start[0] - pose[0], pose[1] - start[1])
        gaps = braking.gaps + np.minimum((braking.normals * moved).real, 0.0)
        sizes = np.abs(braking.steered.view(np.float64).reshape(-1, 2))
        step = gaps - sizes.dot((ahead, aside))
        stop = np.minimum(braking.stop_gaps, gaps) - sizes.dot((2 * period * ux, 2 * period * uy))
        stoppable = swing + bent + 2 * skewed
        if min(step.tolist()) > swept + arm * yaw + skewed and min(stop.tolist()) > stoppable:
            return None
        fastest = self.lookout.fastest + math.hypot(vx, vy) + arm * wz
        reach = swept + abs(moved) + arm * abs(start[2] - pose[2]) + period * fastest
        (places,) = ((stop <= stoppable) | (scene.best <= reach)).nonzero()
        return scene.near.take(places) if len(places) else None

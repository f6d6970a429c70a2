"""The hard condition: while a command acts, the body and its tube stay clear of every piece."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.conditions import AffineConditions
from pwa_safety_filter.core.dynamics import InputSet
from pwa_safety_filter.core.qp import QpSolver
from pwa_safety_filter.core.search import NO_COMMAND, OUT_OF_BUDGET, Search
from pwa_safety_filter.filters.footprint.error_tube import ErrorTube, width_at
from pwa_safety_filter.filters.separating_axes import Motion, NearbyPieces
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.support_polygon import SupportPolygon
from pwa_safety_filter.model.base_dynamics import follow

_STOP_ROOM = 1.7  # times the accuracy of the stop
_SPARE = 5e-4  # m that the search asks for beyond the margin, since its rows are linearised


class SweptCheck:
    """One step's."""

    def __init__(self, near: NearbyPieces, polygon: SupportPolygon, tube: ErrorTube):
        margins = tube.margins(polygon)
        self._near, self._polygon, self._tube, self._margins = near, polygon, tube, margins
        self._arm = (polygon.arm + polygon.radius + max(margins.tolist())) * polygon.turns
        self.solves, self.failure = 0, NO_COMMAND

    def sweep(self, command: Vector) -> tuple[list[Vector], Vector, Array]:
        """Return a command's poses, the last velocity, and the polygons that must be clear."""
        tube, polygon = self._tube, self._polygon
        dynamics, start = tube.dynamics, tube.start
        poses, velocities = dynamics.path(start.pose, start.velocity, command, dynamics.period)
        count = len(poses) - 1
        widths = [(width_at(k / count, tube.span, dynamics.period),) for k in range(count + 1)]
        extra = dynamics.bulge(poses, velocities, self._arm)
        extra += tube.skew(polygon, max(abs(pose[2] - start.pose[2]) for pose in poses))
        return poses, velocities[-1], self._margins * widths + (polygon.bare + extra)

    def gaps(self, command: Vector) -> tuple[list[Vector], Array]:
        """Return a command's poses, and the gaps (T, J, P) at them."""
        poses, _, supports = self.sweep(command)
        return poses, self._near.gaps(self._polygon, poses, supports)

    def stoppable(self, command: tuple[float, ...], bend: float) -> tuple[tuple[float, ...], Array]:
        """Scale a command down until the stop after it is clear, or hardly worse than a stop now.

        The braking conditions are linearised, and this is their exact check. The stop is traced to
        within `bend` (m), and must keep more than that. Return the command and its gaps.
        """
        polygon, dynamics, least = self._polygon, self._tube.dynamics, None
        resting = polygon.bare + _STOP_ROOM * bend

        def measure(candidate: Vector) -> tuple[Array, Array]:
            poses, velocity, supports = self.sweep(candidate)
            stop, count = dynamics.stop_path(poses[-1], velocity, polygon.arm, bend), len(poses)
            polygons = np.array([*supports, *[resting] * (len(stop) + 1)])
            gaps = self._near.gaps(polygon, [*poses, poses[-1], *stop], polygons)
            legs = np.minimum(gaps[count:-1], gaps[count + 1 :])
            return gaps[:count], np.minimum.reduce(np.maximum.reduce(legs, 1))

        for share in (1.0, 0.5, 0.25):
            candidate = command if share == 1 else tuple(share * value for value in command)
            gaps, room = measure(candidate)
            if min(room.tolist()) >= 0:
                return candidate, gaps
            least = least or measure(ZERO)
            # Short of room, a robot may still creep along: it gives up a share of what is left.
            spare = np.maximum(least[1] + (_STOP_ROOM - 1) * bend, 0.0)
            if (room >= np.minimum(least[1], 0.0) - spare / 20 - 1e-9).all():
                return candidate, gaps
        return ZERO, (least or measure(ZERO))[0]

    def search(
        self,
        wanted: Vector,
        gaps: Array,
        inputs: InputSet,
        paced: Callable[[Vector], tuple[float, ...]],
        solver: QpSolver,
        budget: int,
        refine: bool,
    ) -> tuple[float, ...] | None:
        """Return a command near `wanted`, whose `gaps` fail the condition, for which it holds.

        The unknowns are the distances along the body's axes within the period. The rows are nearly
        linear in those, even at the acceleration's limit, and are linearised again at each answer.
        """
        if not holds(gaps[:1]):
            return None  # no command acts before then
        ends = zip(
            *(self._distances(corner) for corner in zip(*inputs.box, strict=True)), strict=True
        )
        ranges = list(ends)
        units = [
            (far - near) / (high - low) if far > near else 1.0
            for (near, far), (low, high) in zip(ranges, inputs.box, strict=True)
        ]
        box = InputSet.of_box([(a / u, b / u) for (a, b), u in zip(ranges, units, strict=True)])
        command = tuple(wanted)
        target = at = np.divide(self._distances(command), units)
        for _ in range(4):
            poses, gaps = self.gaps(command)
            if holds(gaps):
                return command
            if self.solves >= budget:
                self.failure = OUT_OF_BUDGET
                break
            end = poses[-1]
            steer = cmath.rect(1.0, (poses[0][2] + end[2]) / 2)
            middle = complex(poses[0][0] + end[0], poses[0][1] + end[1]) / 2
            normals = self._near.outwards(self._polygon, end)
            motion = Motion(normals * steer.conjugate(), middle, units)
            rows, excess, _ = self._near.rows(self._polygon, end, normals, motion)
            rows, values = rows.transpose(2, 1, 0, 3), gaps[1:].min(0).T
            floors = rows.dot(at) - excess.T - values[..., None] + _SPARE
            floors[gaps[0].T < 0] = np.inf
            conditions = AffineConditions(rows.reshape(-1, 3), floors, box, target.tolist(), solver)
            search = Search(conditions, budget - self.solves)
            search.first_feasible(values)
            if refine:
                search.refine(conditions.slack(conditions.start))
            self.solves += search.solves
            if search.command is None:
                self.failure = search.failure()
                break
            at = np.array(search.command)
            command = paced(self._command((at * units).tolist(), wanted, inputs))
            at = np.divide(self._distances(command), units)
        return None

    def _distances(self, command: Sequence[float]) -> Vector:
        dynamics = self._tube.dynamics
        return dynamics.follow(self._tube.start.velocity, command, dynamics.period)[0]

    def _command(self, distances: Vector, wanted: Vector, inputs: InputSet) -> tuple[float, ...]:
        """Return the command that covers these distances and is nearest to `wanted`."""
        dynamics, velocity, command = self._tube.dynamics, self._tube.start.velocity, list(wanted)
        for i, (low, high) in enumerate(inputs.box):

            def short(u: float, i: int = i) -> float:
                target, most = dynamics.gain[i] * u, dynamics.acceleration[i]
                return (
                    distances[i]
                    - follow(velocity[i], target, dynamics.lag[i], most, dynamics.period)[0]
                )

            miss = short(wanted[i])
            if abs(miss) > 1e-6:
                end, near_enough = (high, 1e-6) if miss > 0 else (low, -1e-6)
                if (short(end) - near_enough) * miss < 0:
                    end = brentq(lambda u, e=near_enough: short(u) - e, wanted[i], end, xtol=1e-6)
                command[i] = end
        return tuple(command)


def holds(gaps: Array) -> bool:
    """Tell whether each piece has one alternative that is clear at all T poses of `gaps`."""
    best = np.maximum.reduce(np.minimum.reduce(gaps))
    return bool(best.item(best.argmin()) >= 0)  # a NaN wins argmin, and fails the test

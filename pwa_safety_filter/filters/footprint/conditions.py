"""The certificate as half-spaces in the command, which the core's search can solve.

A zero command would bring the robot to rest at a pose s. That pose is the paper's state. A command
u moves it by about period gain u. So for each corner, the gap g beyond the margin at s must obey

    n . (the corner's velocity under u) >= -closing_speed(g),

where closing_speed(g) <= g / period keeps the certificate, and a smaller one is the gentle
approach. A second row asks the same of u's translation alone, with the margin that u's own speed
and turn will need once they are reached. That is how a narrow gap sets a low speed, and a turn away
from a wall, which a gait may take back, does not pay for walking toward it.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.barrier import TALLEST
from pwa_safety_filter.estimation.state_estimator import Estimate
from pwa_safety_filter.filters.footprint.approach import Approach
from pwa_safety_filter.filters.footprint.certificate import BARRED, Lines
from pwa_safety_filter.filters.footprint.plan import Plan
from pwa_safety_filter.filters.footprint.tubes import Tubes
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.model.stop_noise import CREEP_SPEED

_HAIR = 1e-5  # m/s; without it, rows on both sides of a narrow gap would leave the QP no interior
_SLOW_TURN = 0.5  # rad/s


class Linearisation:
    """Arrays are (P, J, R): pieces, their alternatives, and two rows for each of K corners.

    `rows` (P, J, R, 3) act on (vx, vy, weight wz), and give the rate at which a gap opens, m/s.
    """

    def __init__(
        self,
        lines: Lines,
        tubes: Tubes,
        approach: Approach,
        estimate: Estimate,
        stop: Plan,
        asked: Vector,
        weight: float,
        alpha: float,
    ):
        dynamics, rest, shape = tubes.dynamics, stop.stop.rest, (*lines.gaps.shape, -1)
        gx, gy, gw = dynamics.gain
        # The margin is taken as linear in the command along the asked way, up to a speed that the
        # robot could soon have.
        travel = complex(gx * asked[0], gy * asked[1]) or complex(CREEP_SPEED)
        soon = math.hypot(*stop.start.velocity[:2]) + CREEP_SPEED
        travel *= min(max(abs(travel), CREEP_SPEED), soon) / abs(travel)
        turn = max(abs(gw * asked[2]), _SLOW_TURN)
        straight, curved = ((travel.real, travel.imag, it) for it in (0.0, turn))
        radii = [tubes.stop_radii(estimate, stop.velocities[-1])]
        radii += [tubes.steady_radii(estimate, it) for it in (ZERO, straight, curved)]
        radii += [(*radii[0][:2], math.pi), radii[0], [stop.widths[0] * it for it in stop.radii]]
        poses = [*[rest] * 5, stop.stop.poses[-1], stop.poses[0]]
        gaps = lines.corner_gaps(poses, np.array(radii), [True] * 6 + [stop.in_body])
        gaps = gaps.transpose(0, 2, 1).reshape(7, *shape)
        gaps[:4] += np.minimum(gaps[5] - gaps[0], 0.0)  # what the settling takes from a corner
        now, creeping, walking, turning, any_yaw, _, start = gaps
        bulge = max(stop.stop.bulge, tubes.spare)
        self.start_gaps: Array = start.min(2)
        """(P, J) beyond the margin where the command begins to act, which no command changes."""
        self.stop_gaps: Array = now.min(2) - bulge
        """(P, J) beyond the margin where a stop would end."""

        heading = cmath.rect(1.0, (stop.poses[0][2] + rest[2]) / 2)
        steered = (lines.normals * heading.conjugate())[..., None]
        corners = tubes.polygon.vertices * cmath.rect(1.0, rest[2])
        count = len(corners)
        self.rows = rows = np.empty((*lines.gaps.shape, 2, count, 3))
        rows[..., 0], rows[..., 1] = steered.real[..., None] * gx, steered.imag[..., None] * gy
        # A turn takes a corner no nearer than its circle, however long it lasts.
        most = (now - any_yaw) * (approach.rate / turn)
        levers = np.clip((corners.conj() * lines.normals[..., None]).imag, -most, most)
        levers += (_lever(stop).conjugate() * lines.normals).imag[..., None]
        rows[..., 0, :, 2] = levers * (gw / weight)
        per_speed = (creeping - walking) * (approach.rate / abs(travel))
        per_turn = (walking - turning) * (approach.rate / turn)
        way = travel / abs(travel) * bool(asked[0] or asked[1])
        rows[..., 1, :, 0] -= per_speed * (gx * way.real)
        rows[..., 1, :, 1] -= per_speed * (gy * way.imag)
        # A turn needs room either way. Each corner's row takes the way that brings it nearer.
        ways = np.where(levers == 0, -asked[2], levers)
        rows[..., 1, :, 2] = np.copysign(per_turn * (gw / weight), ways)
        self.rows = rows.reshape(*lines.gaps.shape, -1, 3)

        gaps = np.concatenate([now, creeping], 2) - bulge
        # The standoff slows an approach, but closes no gap: the second rows do without it.
        standoffs = np.zeros(gaps.shape)
        standoffs[..., :count] = approach.standoffs(lines.normals, self.stop_gaps)[:, None, None]
        self._closing = approach.closing_speeds(gaps - standoffs)
        if alpha:  # a step keeps that share of the clearance
            kept = alpha * min(max(float(lines.bare_slack(stop).max(1).min()), 0.0), TALLEST)
            self._closing = np.minimum(self._closing, np.maximum(gaps - kept, 0) / dynamics.period)
        self._closing += _HAIR
        self._deficits = np.zeros(gaps.shape)
        self._deficits[..., :count] = np.maximum(bulge - now, 0.0)
        self._barred = (
            self.start_gaps < np.where(self.start_gaps.max(1) < 0, BARRED / 2, 0.0)[:, None]
        )

    def floors(self, push_rate: float) -> Array:
        """Return the floors (P, J, R). A gap below zero must open at `push_rate` times itself."""
        floors: Array = self._deficits * push_rate - self._closing
        floors[self._barred] = np.inf
        return floors


def _lever(stop: Plan) -> complex:
    """Return the way from the point about which more yaw turns the stop, to where that ends.

    The point lies the later on the way, the slower the yaw follows.
    """
    (x, y, _), (vx, vy, _) = stop.start[:2]
    rest, lag = stop.stop.rest, stop.dynamics.lag[2]
    way = complex(rest[0] - x, rest[1] - y)
    coasting = abs(way) / (math.hypot(vx, vy) + 1e-9)
    return way * coasting / (lag + coasting + 1e-9)


def has_room(
    lines: Lines, tubes: Tubes, approach: Approach, estimate: Estimate, stop: Plan, asked: Vector
) -> bool:
    """Tell by a plain bound, on each piece's first line, that a command meets all rows.

    That spares a step that passes the rows themselves, which are half of its time.
    """
    (gx, gy, gw), polygon, pose = stop.dynamics.gain, tubes.polygon, lines.pose
    (x, y, yaw), steady = stop.stop.rest, (gx * asked[0], gy * asked[1], gw * asked[2])
    now = stop.stop_radii or tubes.stop_radii(estimate, stop.velocities[-1])
    widest = map(max, now, tubes.steady_radii(estimate, steady))
    margin = (
        polygon.reach(list(widest))
        + polygon.arm * max(abs(it[2] - pose[2]) for it in stop.stop.poses)
        + max(stop.stop.bulge, tubes.spare)
    )
    shift, inwards = complex(x - pose[0], y - pose[1]), -lines.normals[:, 0].conj()
    closing = (inwards * complex(*steady[:2]) * cmath.rect(1.0, yaw)).real
    closing = np.maximum(closing + abs(steady[2]) * (polygon.arm + abs(shift)), 0.0)
    settled = complex(*stop.stop.poses[-1][:2]) - complex(*pose[:2])
    nearer = np.maximum((inwards * shift).real, (inwards * settled).real)
    room = lines.gaps[:, 0] - nearer - approach.room_for(closing)
    return bool(room.min() >= margin)

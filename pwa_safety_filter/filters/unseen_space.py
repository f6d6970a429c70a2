"""Slows the robot toward space that was never seen, and tells when a plan enters it."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.filters.interface import Command
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import ZERO, Points, fan, stride
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.model.velocity_limits import SpeedCaps
from pwa_safety_filter.perception.local_map.view import MapView

TURNING_SLACK = 0.06
"""A turn on the spot needs this much room beyond the margin at a creep, m."""
_WAYS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])  # ahead, left, back, right
_LANES, _PROBES = 5, 20
_SPACING = 0.05  # m between the points of the outline
_CELL_AHEAD = 0.07  # m; the cells that the body is on count as seen, so the next ones are asked
_SWAY = 0.03  # m that a side may move outward in a plan without entering anything
_OUTWARD = 0.4  # or less, if this share of a commanded motion is outward


class UnseenSpace:
    """`horizon` (m) is how far ahead it looks. Poses are in the odometry's frame."""

    def __init__(
        self, speed: float, body: Footprint, mask: Footprint, dynamics: BaseDynamics, horizon: float
    ):
        self._speed, self._body, self._dynamics = speed, body, dynamics
        self._stride = horizon / _PROBES
        self._probes = _probes(body, mask, np.linspace(0, horizon, _PROBES, False) + 0.05)
        self._outline, self._normals = _outline(body)

    def limit(
        self, nominal: Vector, view: MapView, pose: Vector, look_ahead: float
    ) -> tuple[Command, SpeedCaps]:
        """Return a command from which the robot can stop within seen space, and the caps for that.

        It may always go at the unseen speed. A narrow view must also stay `look_ahead` (m) short of
        an obstacle, or it could not see all of that go.
        """
        gx, gy, gw = self._dynamics.gain
        ahead, left, back, right = speeds = [self._stoppable(run) for run in self.runs(view, pose)]
        gains = gx, gy, gx, gy
        caps = SpeedCaps(*(max(v, self._speed) / g for v, g in zip(speeds, gains, strict=True)))
        if look_ahead:
            run = self._run_to_obstacle(view, pose) - look_ahead
            caps = caps._replace(ahead=min(caps.ahead, self._stoppable(max(run, 0.0)) / gx))
        ux = min(max(nominal[0], -caps.back), caps.ahead)
        uy = min(max(nominal[1], -caps.right), caps.left)
        along, across = back if ux < 0 else ahead, right if uy < 0 else left
        speed = math.hypot(gx * ux, gy * uy)
        if max(along, across) <= self._speed < speed:
            ux, uy = ux * self._speed / speed, uy * self._speed / speed
        turn, fastest = nominal[2], self._speed / (gw * self._body.arm or math.inf)
        if (
            self._body.turns
            and abs(turn) > fastest
            and self.enters(view, pose, ZERO, (ux, uy, turn), True)
        ):
            turn = math.copysign(fastest, turn)
        return (ux, uy, turn), caps

    def enters(
        self,
        view: MapView,
        pose: Vector,
        velocity: Vector,
        command: Vector,
        by_turning: bool = False,
    ) -> bool:
        """Tell whether a command and the stop after it take the body into unseen space.

        The plan starts at `pose` with `velocity`. With `by_turning`, only the turn's part counts.
        """
        dynamics, start = self._dynamics, self._placed(self._outline, pose)
        poses: list[Vector]
        if by_turning:
            poses = [stride(pose, 0.0, 0.0, dynamics.gain[2] * command[2] * dynamics.reaction_time)]
        else:
            end, velocity = dynamics.advance(pose, velocity, command, dynamics.period)
            poses = [end, *dynamics.stop_path(end, velocity, self._body.arm, _SWAY)]
        places = np.array([(complex(x, y), cmath.rect(1.0, yaw)) for x, y, yaw in poses])
        centres, headings = places[:, :1], places[:, 1:]
        points, normals = self._outline * headings + centres, self._normals * headings
        moved = points - start
        outward = (moved * normals.conj()).real
        least = np.minimum(_OUTWARD * np.abs(moved) + 1e-4, _SWAY) if any(command) else _SWAY
        leading = outward > least
        beyond = points + normals * np.maximum(_CELL_AHEAD - outward, 0.0)
        return not view.is_seen(beyond[leading]).all()

    def _placed(self, points: Points, pose: Vector) -> Points:
        return points * cmath.rect(1.0, pose[2]) + complex(pose[0], pose[1])

    def runs(self, view: MapView, pose: Vector) -> list[float]:
        """Return how far the body can go ahead, left, back and right within seen space, m."""
        clear: Any = view.is_seen(self._placed(self._probes, pose)).all(2)
        return np.where(clear.all(1), np.inf, clear.argmin(1) * self._stride).tolist()

    def _run_to_obstacle(self, view: MapView, pose: Vector) -> float:
        places = (view.obstacles.centres - complex(pose[0], pose[1])) * cmath.rect(1.0, -pose[2])
        in_lane = (np.abs(places.imag) <= self._body.width / 2) & (places.real > 0)
        return float(places.real[in_lane].min(initial=np.inf))

    def _stoppable(self, run: float) -> float:
        """Solve speed reaction_time + speed^2 / (2 deceleration) = run."""
        if run == math.inf:
            return run
        time, deceleration = self._dynamics.reaction_time, self._dynamics.deceleration
        return 2 * run / (time + math.sqrt(time * time + 2 * run / deceleration))


def _probes(body: Footprint, mask: Footprint, distances: Array) -> Points:
    """Return points (way, distance from the mask, lane) on the lanes that the body sweeps."""
    ways = _WAYS @ (1, 1j)
    ahead = (mask.vertices @ _WAYS.T).max(0) + mask.radius
    left = np.roll((body.vertices @ _WAYS.T).max(0) + body.radius, -1)
    shares = (np.arange(_LANES)[:, None] + 0.5) / _LANES
    lanes = left * shares - np.roll(left, 2) * (1 - shares)
    probes: Points = ways[:, None] * (ahead[:, None] + distances + 1j * lanes[..., None])
    return probes.transpose(1, 2, 0)


def _outline(body: Footprint) -> tuple[Points, Points]:
    """Return points along the body's edges, and the outward normal at each."""
    ring = body.outline(ZERO) @ (1, 1j)
    if len(ring) == 1:
        normals = fan(16) @ (1, 1j)
        return 0 * normals, normals
    edges = np.roll(ring, -1) - ring
    counts = np.ceil(np.abs(edges) / _SPACING).astype(int) + 1
    shares = np.concatenate([np.linspace(0, 1, count) for count in counts])
    edges = edges.repeat(counts)
    return ring.repeat(counts) + shares * edges, -1j * edges / np.abs(edges)

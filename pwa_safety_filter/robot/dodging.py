"""A step among people: choose a way past them, then give the static conditions the last word."""

from __future__ import annotations

import cmath
import copy
import math

import numpy as np

from pwa_safety_filter.core import StepResult
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.search import Search
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.perception.tracks import Points, Walkers
from pwa_safety_filter.robot.body import Body, fan
from pwa_safety_filter.robot.cones import NORMALS, Cones, sides
from pwa_safety_filter.robot.driven import DrivenGuard
from pwa_safety_filter.robot.guard import Command, Measurement, Plan
from pwa_safety_filter.robot.limits import Limits
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.passages import Passages
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.robot.tracker import Tracker
from pwa_safety_filter.robot.velocity import top_speeds
from pwa_safety_filter.robot.yielding import Yield, Yielding

_GIVE = 0.2  # going this far into a cone (m/s) costs as much as a change of 1 m/s
_LOYALTY, _BOTHER = 0.6, 0.06  # other sides must cost less than this share, less this, (m/s)^2
_FADE, _FORGOTTEN = 0.3, 0.02  # s, and m/s: of the memory of a dodge
_WALL_TIME, _WALL_REACH = 1.5, 1.0  # s for which a dodge must have room, and m looked around
_ON_A_PERSON = 0.2  # m beyond a person's radius within which a sensed piece is that person
_SLIGHT = 0.02  # m/s toward a person that the static conditions may add
_CORNERS = 16  # of the polygon that stands for the top speed
_EDGES = fan(2 * _CORNERS)[1::2].dot((1, 1j))


class Dodging:
    """Has no memory of its own: the last dodge is the tracker's."""

    def __init__(self, settings: Settings, body: Body, drive: Drive, limits: Limits):
        margins, standoff = np.array(settings["people.margins"]), settings["people.standoff"]
        self._cones = Cones(body, drive, margins + (0.0, standoff))
        self._yielding = Yielding(body, drive, standoff, top_speeds(settings)[0])
        self._drive, self._limits, self._rows = drive, limits, NORMALS * drive.gain[:2]
        self._fastest = max(top_speeds(settings)[0], 1e-9)
        self._budget: int = settings["search.max_iterations"]
        self._refine = settings["search.method"] == "refined"

    def decide(
        self,
        guard: DrivenGuard,
        past: Tracker,
        seen: Measurement,
        nominal: Command,
        stretch: float,
        walkers: Walkers,
        odometry: Vector,
    ) -> tuple[StepResult, Plan]:
        """Filter a command. The `walkers` are in the frame in which the pose is `odometry`."""
        if self._limits.stands(nominal):
            return guard.decide(past, seen, nominal, stretch)
        drive, limits, (vx, vy, wz) = self._drive, self._limits, past.history.next_velocity
        if past.sight and past.sight.caps:
            limits = limits.capped(past.sight.caps, ZERO)
        # Go to the body frame of the moment when the command starts to act.
        unseen, velocity = seen[3] + drive.delay, complex(vx, vy)
        turn = wz * (unseen + drive.period)
        back = cmath.rect(1.0, -odometry[2] - turn)
        states = walkers.states.dot(((back, 0), (back * drive.delay, back)))
        states[:, 0] -= complex(odometry[0], odometry[1]) * back + velocity * unseen

        asked = command = limits.whole.clamp(nominal)
        ceilings = self._cones.ceilings(states, walkers.radii, velocity)
        room = ceilings - self._rows.dot(asked[:2])
        duty, solves = self._yielding.toward(states, walkers.radii), 0
        if np.maximum.reduce(room, 1).min() < 0 or duty.allowed(asked)[:2] != asked[:2]:
            walls = self._walls(guard, past, seen[0], turn, states[:, 0], walkers.radii, asked)
            hard = np.concatenate([self._within(limits, asked, duty), walls])
            (near,) = (np.maximum.reduce(ceilings, 1) < self._fastest).nonzero()
            near = near if len(near) else np.zeros(1, np.intp)
            chosen = sides(states[:, 0].take(near), room.take(near, 0))
            rows = np.empty((len(near), 3, 3))
            rows[..., :2], rows[..., 2] = (
                self._rows.take(chosen, 0),
                ceilings[near[:, None], chosen],
            )
            found, solves = self._search(Passages(rows, hard, asked, _GIVE), past.dodge * back)
            command = limits.whole.clamp((found[0], found[1], asked[2]))
        command = duty.allowed(command, 1e-6)
        dodge = complex(command[0] - asked[0], command[1] - asked[1]) / back

        forecaster = copy.copy(past.forecaster) if duty.rows else past.forecaster
        result, plan = guard.decide(past, seen, command, stretch)
        slowed = duty.allowed(result.command, _SLIGHT)
        if duty.rows and slowed != result.command:  # sliding along a wall led toward someone
            past.forecaster, command = forecaster, slowed
            result, plan = guard.decide(past, seen, command, stretch)
        # A noisy velocity can clear the way for a step, and the side must outlast that.
        dodge = dodge or past.dodge * math.exp(-drive.period / _FADE)
        past.next_dodge = dodge if abs(dodge) > _FORGOTTEN else 0j
        if command != nominal:
            optimal, solves = result.optimal and command == asked, max(solves, result.iterations)
            result = result.corrected()._replace(optimal=optimal, iterations=solves)
        return result, plan

    def _search(self, passages: Passages, last: complex) -> tuple[Vector, int]:
        """Try the sides that the `last` dodge suits first. If all fails, stop."""
        search, (ux, uy, *slacks) = Search(passages, self._budget), passages.start
        start = passages.slack(passages.start)
        search.first_feasible(
            passages.slack((ux + last.real, uy + last.imag, *slacks)) if last else start
        )
        if self._refine:
            share = 1.0
            if last and search.command:
                share = max(_LOYALTY - _BOTHER / (passages.cost(search.command) + 1e-9), 0.0)
            search.refine(start, share)
        return search.command or ZERO, search.solves

    def _within(self, limits: Limits, asked: Vector, duty: Yield) -> Array:
        """Return the rows of the limits and of the duty to yield."""
        (back, ahead), (right, left), _ = limits.box(asked, ZERO).box
        rows = np.array([(1, 0, ahead), (-1, 0, -back), (0, 1, left), (0, -1, -right), *duty.rows])
        if (top := limits.top_speed(asked)) == math.inf:
            return rows
        ring = np.full((_CORNERS, 3), top * math.cos(math.pi / _CORNERS))
        edges = _EDGES * cmath.rect(1.0, math.atan2(asked[1], asked[0]))
        ring[:, :2] = edges.view(float).reshape(-1, 2)
        return np.concatenate([rows, ring])

    def _walls(
        self,
        guard: DrivenGuard,
        past: Tracker,
        pose: Vector,
        turn: float,
        people: Points,
        radii: Array,
        asked: Vector,
    ) -> Array:
        """Return rows that keep a dodge from a side with no room. What was asked meets them."""
        walls = guard.lookout.walls(pose, _WALL_REACH, past.sight, past.pose_doubt)
        if walls is None:
            return np.empty((0, 3))
        (normals, gaps, sensed), back = walls, cmath.rect(1.0, -pose[2] - turn)
        rows = np.empty((len(gaps), 3))
        rows[:, :2] = (normals * -back).view(float).reshape(-1, 2) * self._drive.gain[:2]
        room = np.maximum(gaps - guard.resting_margin, 0.0) / _WALL_TIME
        rows[:, 2] = np.maximum(room, rows[:, :2].dot(asked[:2]))
        if sensed is None:
            return rows
        apart = np.abs(((sensed - complex(pose[0], pose[1])) * back)[:, None] - people) - radii
        return rows[~(apart.min(1) < _ON_A_PERSON)]

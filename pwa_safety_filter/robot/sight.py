"""What the sensors add to one step: more pieces, and less speed toward space that is unseen."""

from __future__ import annotations

import cmath
import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.parameters.of_sensors import sensor_settings
from pwa_safety_filter.perception.senses import Perception
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.curve import Curve
from pwa_safety_filter.robot.motion import Drive
from pwa_safety_filter.robot.surroundings import Nearby
from pwa_safety_filter.robot.velocity import top_speeds

STALE_SENSOR = "stale_sensor"

_ROOM = 0.4  # m of the horizon that are for the margin
_LEAST_HORIZON = 1.5
_DOT = 0.05  # m between the points that are drawn


def senses_for(settings: Settings, drive: Drive, body: Body) -> Perception | None:
    """Build the configured sensors, which keep all that a stop from top speed could need."""
    sensors = sensor_settings(settings).values()
    if not sensors:
        return None
    speed, (delay, braking) = top_speeds(settings)[0], _stopping(drive)
    unwatched = max(options["timeout"] for options in sensors) + drive.period
    stop = speed * (delay + min(unwatched, 2.0)) + speed * speed / (2 * braking)
    liked = speed * delay + Curve.for_settings(settings, drive, (0.0, 0.0)).room_for(speed)
    horizon = max(stop + _ROOM, liked + _ROOM, _LEAST_HORIZON)
    return Perception(settings, body.vertices, body.radius, horizon)


class Sight:
    """The body is at `pose` in the map frame, and at `odometry` in that of the readings."""

    def __init__(self, senses: Perception, pose: Vector, odometry: Vector):
        self._senses, self._pose, self._odometry = senses, pose, odometry
        self.caps: Vector | None = None
        """The commands' sizes ahead, left, back and right, if any is capped."""

    def joined(self, mapped: Nearby | None, reach: float) -> Nearby | None:
        """Add what is sensed within `reach` of the body. Sensor i's pieces are numbered -1 - i."""
        ends, axes, radii, sources = self._senses.near(self._odometry, reach)
        if not len(radii):
            return mapped
        heading = cmath.rect(1.0, self._pose[2])
        ends = ends * heading + complex(self._pose[0], self._pose[1])
        normals = axes * np.array([[-1j * heading], [1j * heading]])
        offsets = (ends * normals.conj()).real + radii
        table = np.array(
            [ends.real, ends.imag, normals.real, normals.imag, offsets, (radii, radii)]
        )
        if mapped is None:
            return Nearby(table, -1 - sources)
        width = max(mapped.table.shape[1], 2)
        table = np.concatenate([_widened(mapped.table, width), _widened(table, width)], 2)
        return Nearby(table, np.concatenate([mapped.numbers, -1 - sources]))

    def cap(self, nominal: Vector, drive: Drive, unseen_speed: float) -> tuple[float, ...]:
        """Set `caps`, so that the robot can stop within seen space, and apply them."""
        (delay, braking), gain = _stopping(drive), drive.gain
        runs = self._senses.seen_runs(self._odometry)
        speeds = [
            # Solves speed delay + speed^2 / (2 braking) = run.
            2 * run / (delay + math.sqrt(delay * delay + 2 * run / braking))
            if run < math.inf
            else run
            for run in runs
        ]
        self.caps = caps = [max(v, unseen_speed) / gain[k % 2] for k, v in enumerate(speeds)]
        ux, uy = min(max(nominal[0], -caps[2]), caps[0]), min(max(nominal[1], -caps[3]), caps[1])
        along, across = speeds[2 * (ux < 0)], speeds[1 + 2 * (uy < 0)]
        speed = math.hypot(gain[0] * ux, gain[1] * uy)
        if max(along, across) <= unseen_speed < speed:
            ux, uy = ux * unseen_speed / speed, uy * unseen_speed / speed
        return ux, uy, nominal[2]


def sensed_points(
    senses: Perception | None, pose: Vector | None, odometry: Vector
) -> tuple[Array, Array]:
    """Return the newest readings' obstacles and the older ones, for drawing: (n, 2) in the map."""
    if senses is None or pose is None:
        return np.empty((0, 2)), np.empty((0, 2))
    sources = list(senses.sources.values())
    newest = [np.dot((1, 1j), source.latest.hits[:2]) for source in sources if source.latest]
    kept = [source.memory.discs.centres for source in sources]
    fresh, old = (
        np.unique(np.round(np.concatenate([np.empty(0, complex), *parts]) / _DOT)) * _DOT
        for parts in (newest, kept)
    )
    turn = cmath.rect(1.0, pose[2] - odometry[2])
    shift = complex(pose[0], pose[1]) - complex(odometry[0], odometry[1]) * turn
    fresh, old = (
        (points * turn + shift).view(float).reshape(-1, 2)
        for points in (fresh, np.setdiff1d(old, fresh))
    )
    return fresh, old


def _widened(table: Array, width: int) -> Array:
    """Give each piece `width` vertices, by repeating its last with no facet."""
    own = table.shape[1]
    table = table.take(np.minimum(np.arange(width), own - 1), 1)
    table[4, own:] = np.inf
    return table


def _stopping(drive: Drive) -> tuple[float, float]:
    """Return the time (s) before a stop bites, and the deceleration (m/s^2) that follows."""
    return drive.delay + drive.period + max(drive.lag[:2]), min(drive.acceleration[:2])

"""Simulated people who do not react to the robot, a detector of them, and a judge of contacts."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import require
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.logs.people_tracks import Crowd, read_tracks
from pwa_safety_filter.perception.sources.people import MOST_PEOPLE

RADIUS = 0.25
"""Of a simulated person, m."""

NOISE = 0.02
"""The standard deviation of a detected position along each axis, m."""

IN_SIGHT = 1.0
"""A contact counts if the person has been there for this long, s."""

TOWARD = 0.1
"""The robot moves toward a person if its mean velocity that way, over 0.2 s, is more (m/s)."""

_REACH = 6.0  # m
_STRIDE = 0.4  # s between a stroller's samples


class Touch(NamedTuple):
    """The start of a contact. `closing` is the robot's own speed toward the person, m/s."""

    time: float
    person: int
    closing: float


def strollers(count: int, centre: Vector, reach: float, duration: float, seed: int) -> Crowd:
    """Return people who wander within about `reach` of a point, and start 2 m or more from it.

    They walk at 0.6 to 1.5 m/s, through walls and each other.
    """
    rng, middle = np.random.default_rng([seed, 3]), complex(centre[0], centre[1])

    def spots(least: float) -> Array:
        distances = np.sqrt(rng.uniform(least**2, max(reach, least) ** 2, count))
        return middle + distances * np.exp(1j * rng.uniform(0, math.tau, count))

    places, goals, speeds = [spots(2.0)], spots(reach / 2), rng.uniform(0.6, 1.5, count)
    headings = np.angle(goals - places[0])
    for _ in range(math.ceil(duration / _STRIDE) + 1):
        goals = np.where(np.abs(goals - places[-1]) < 2.0, spots(reach / 2), goals)
        turns = np.angle((goals - places[-1]) * np.exp(-1j * headings)).clip(-0.2, 0.2)
        headings = headings + turns + rng.normal(0, 0.04, count)
        places.append(places[-1] + _STRIDE * speeds * np.exp(1j * headings))
    times = _STRIDE * np.arange(len(places))
    return Crowd([np.column_stack([times, own.real, own.imag]) for own in np.transpose(places)])


def crowds(given: object, centre: Vector, duration: float) -> Callable[[int], Crowd]:
    """Return a crowd for each seed: a number of strollers, or a span of a file of tracks."""
    if not re.fullmatch(r"[-+]?[\d.]+", str(given)):
        whole = read_tracks(str(given))
        latest = max(whole.lasts.max() - duration, 0.0)
        return lambda seed: whole.since(np.random.default_rng(seed).uniform(0, latest), duration)
    valid = str(given).isdigit() and int(str(given)) <= MOST_PEOPLE
    require("the crowd", given, valid, f"a whole number up to {MOST_PEOPLE}, or a file of tracks")
    return partial(strollers, int(str(given)), centre, _REACH, duration)


def detected(crowd: Crowd, time: float, rng: np.random.Generator) -> Array:
    """Return noisy positions (n, 2), in a random order."""
    places = rng.permutation(crowd.at(time))
    return np.column_stack([places.real, places.imag]) + rng.normal(0, NOISE, (len(places), 2))


def gaps_to(body: Footprint, pose: Vector, places: Points) -> Array:
    """Return how far people are from the body; zero or less is a contact."""
    from shapely.geometry import MultiPoint, Point

    shape, local = MultiPoint(body.vertices).convex_hull, places - complex(pose[0], pose[1])
    points = [Point(z.real, z.imag) for z in local * np.exp(-1j * pose[2])]
    return np.array([shape.distance(point) for point in points]) - body.radius - RADIUS


def touches(crowd: Crowd, body: Footprint, times: Array, poses: Array) -> list[Touch]:
    """Return the first contact with each person, along poses (k, 3) at the crowd's `times`."""
    found = []
    centres, reach = poses[:, 0] + 1j * poses[:, 1], body.radius + RADIUS
    for person in crowd.present(times[0], times[-1]):
        offsets = crowd.path(person, times) - centres
        for k in np.flatnonzero(np.abs(offsets) <= body.arm + reach):
            if gaps_to(body, poses[k], offsets[k : k + 1] + centres[k])[0] <= 0:
                if times[k] >= max(crowd.firsts[person], times[0]) + IN_SIGHT:
                    before, after = np.interp(times[k] + np.array([-0.1, 0.1]), times, centres)
                    closing = ((after - before) / 0.2 * np.exp(-1j * np.angle(offsets[k]))).real
                    found.append(Touch(float(times[k]), person, float(closing)))
                break
    return found

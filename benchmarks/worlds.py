"""Seeded scenarios for a walking robot: obstacles, a start, a driver, and when it is over."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.geometry.se2 import fan
from pwa_safety_filter.io.csv_table import Table
from pwa_safety_filter.sim.planners import PathFollower, Reckless, ThrownSticks, Waypoints

CYLINDER = 0.075 / np.cos(np.pi / 8) * fan(8)
"""The octagon around one of BARN's cylinders."""


class Scenario(NamedTuple):
    obstacles: dict
    start: tuple
    planner: Callable  # from the settings
    duration: float
    goal: tuple | Callable | None = None  # a point, or a test of the pose


def room(seed):
    """An L-shaped room with two posts, and 12 s of reckless driving from its middle."""
    rng = np.random.default_rng(seed)
    left, right, down, up = rng.uniform(1.4, 2.2, 4)
    x, y = rng.uniform(0.6, 1.0, 2)
    outline = [-left, -down, right, -down, right, y, x, y, x, up, -left, up]
    world = {"keep_in.points": outline}
    for name, bearing in (("a", rng.uniform(1.8, 3.4)), ("b", rng.uniform(4.2, 6.0))):
        centre = rng.uniform(0.9, 1.3) * np.array([np.cos(bearing), np.sin(bearing)])
        corners = rng.uniform(0, np.pi) + np.arange(4) * np.pi / 2
        post = centre + rng.uniform(0.04, 0.15) * np.column_stack(
            [np.cos(corners), np.sin(corners)]
        )
        world[f"obstacles.{name}.points"] = post.ravel().tolist()
    return Scenario(world, (0, 0, rng.uniform(-np.pi, np.pi)), lambda s: Reckless(s, seed), 12)


def roaming(seed, walled):
    """A minute of reckless driving, in that room or on an open floor."""
    scenario = room(seed)._replace(duration=60)
    far_away = {"obstacles.wall.halfspaces": [-1, 0, -1e6]}
    return scenario if walled else scenario._replace(obstacles=far_away)


def thrown(seed):
    """A 4 m room with a wedge and a 5 cm post, and 20 s of random full-speed joystick commands."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform((-1.2, -1.2), (-0.6, -0.6))
    world = {
        "keep_in.points": [-2, -2, 2, -2, 2, 2, -2, 2],
        "obstacles.wedge.points": [*rng.uniform((0.7, 0.3), (1.0, 0.8)), 2, 0.2, 2, 1.3],
        "obstacles.post.points": [x, y, x + 0.05, y, x + 0.05, y + 0.05, x, y + 0.05],
    }
    return Scenario(world, (0, 0, rng.uniform(-np.pi, np.pi)), lambda s: ThrownSticks(s, seed), 20)


def door(seed):
    """A door 0.85 m wide in a wall 2 m ahead; the start is a little off its axis."""
    rng = np.random.default_rng(seed)
    world = {
        f"obstacles.{name}.points": [2, s * 0.425, 2.15, s * 0.425, 2.15, s * 4, 2, s * 4]
        for name, s in (("left", 1), ("right", -1))
    }
    start = 0, rng.uniform(-0.3, 0.3), rng.uniform(-0.3, 0.3)
    return Scenario(world, start, lambda s: Waypoints(s, [(4, 0)]), 20, (4, 0))


def wall(seed):
    """Full ahead for 12 s at a wall 1.65 m from the nose."""
    start = 0, 0, np.random.default_rng(seed).uniform(-0.05, 0.05)
    world = {"obstacles.wall.halfspaces": [-1, 0, -2]}
    return Scenario(world, start, lambda _: lambda time, pose: np.array([1.0, 0, 0]), 12)


def corridor(seed, width):
    """A corridor 3 m long. The driver holds a line 0.12 m off its middle, at 0.9 m/s."""
    half, off = width / 2, 0.12 * (-1) ** seed
    world = {
        f"obstacles.{name}.points": [1.5, s * half, 4.5, s * half, 4.5, s * 4, 1.5, s * 4]
        for name, s in (("left", 1), ("right", -1))
    }
    line = np.linspace((0, off), (7, off), 141)
    return Scenario(
        world, (0, off, 0), lambda s: PathFollower(s, line, 0.9), 30, lambda p: p[0] > 5
    )


@cache
def barn_worlds(folder):
    """Return each world's cylinders and path, from cylinders.csv and paths.csv.

    They are mirrored about the robot's starting line, since tuning used some as they are given.
    """
    tables = [
        np.column_stack([table.numbers(name) for name in ("world", "x", "y")])
        for table in (Table(Path(folder) / name) for name in ("cylinders.csv", "paths.csv"))
    ]
    return {
        int(w): [(-4.5, 0) + t[t[:, 0] == w, 1:] * (-1, 1) for t in tables]
        for w in np.unique(tables[0][:, 0])
    }


def barn(folder, number):
    """A BARN world, whose path is followed at 0.9 m/s."""
    centres, path = barn_worlds(folder)[number]
    world = {
        f"obstacles.c{i}.points": (centre + CYLINDER).ravel().tolist()
        for i, centre in enumerate(centres)
    }
    start = -2.25, 3, np.pi / 2
    return Scenario(world, start, lambda s: PathFollower(s, path, 0.9), 40, lambda p: p[1] > 10.2)

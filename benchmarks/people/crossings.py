"""Simulated 6 m crossings, from random directions, of a replayed crowd that does not react."""

import cmath
import math
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from tqdm import tqdm

from benchmarks.common import BODY, print_table
from benchmarks.guards import Zones
from benchmarks.trials import go2
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.logs.people_tracks import read_tracks
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.crowd import RADIUS, TOWARD, detected, touches
from pwa_safety_filter.sim.sensors import SimulatedSensors

LENGTH, SPEED, PATIENCE, CLEAR_START = 6.0, 0.9, 25.0, 1.5
SWERVE = 0.2  # m/s across the way, that count as having chosen a side

_PEOPLE = {"sensors.people.type": "people", "sensors.people.radius": RADIUS}
_SCAN = {"sensors.lidar.type": "scan", "sensors.lidar.pose": [0.25, 0, 0.3, 0, 0, 0]}
METHODS = {
    "none": ("No filter", _PEOPLE),
    "zones": ("Stop and slowdown zones", _PEOPLE),
    "static": ("People as static obstacles", _PEOPLE),
    "people": ("People predicted", _PEOPLE),
    "scan-static": ("A scan alone", _SCAN),
    "scan": ("A scan alone, with `track`", {**_SCAN, "sensors.lidar.track": True}),
}

tracks_in = cache(read_tracks)


def crossing(crowd, seed):
    """Return the crowd from then on, a start and a goal: through where someone is about to be."""
    rng, samples = np.random.default_rng(seed), np.concatenate(crowd.tracks)
    while True:
        time, x, y = rng.choice(samples)
        time, yaw = time - rng.uniform(1.5, 4.5), rng.uniform(-math.pi, math.pi)
        start, goal = (complex(x, y) + cmath.rect(side * LENGTH / 2, yaw) for side in (-1, 1))
        if time >= 0 and np.abs(crowd.at(time) - start).min(initial=np.inf) > CLEAR_START:
            return crowd.since(time, PATIENCE), (start.real, start.imag, yaw), goal


def heading_for(goal, time, pose):
    bearing = cmath.phase((goal - complex(*pose[:2])) * cmath.rect(1.0, -pose[2]))
    wish = SPEED * math.cos(bearing), SPEED * math.sin(bearing), 2 * bearing
    return np.clip(wish, (-1, -0.5, -1.5), (1, 0.5, 1.5))


def as_standing(filter_, crowd, seed):
    """Return a `sense` that gives the filter the newest positions, with no velocity."""
    rng = np.random.default_rng(seed)

    def sense(time):
        places = detected(crowd, time, rng)
        filter_.observe_people("people", places, 0 * places)

    return sense


def trial(path, method, robot, lagged, seed):
    """Return the contacts, those while moving toward the person, the time, swerves and a fall."""
    crowd, start, goal = crossing(tracks_in(path), seed)
    parameters = {**robot, **METHODS[method][1]}
    guard = filter_ = SafetyFilter.from_parameters(parameters)
    plant = LaggedPlant(filter_config(parameters)) if lagged else go2(0.0)
    plant.reset(start, seed)
    sense = SimulatedSensors(filter_, filter_.obstacles, plant, seed, crowd)
    if method == "none":
        guard = sense = None
    elif method == "zones":
        guard, sense = Zones.with_scan("stop", plant, filter_.obstacles, seed, crowd), None
    elif method == "static":
        sense = as_standing(filter_, crowd, seed)
    planner, period = partial(heading_for, goal), filter_.period
    record = run(guard, plant, planner, PATIENCE, period, goal=(goal.real, goal.imag), sense=sense)
    times = np.linspace(0, len(record.poses) * period, len(record.path))
    found = touches(crowd, BODY, times, record.path)
    asides = [
        (complex(*result.command[:2]) / complex(*planner(0, pose)[:2])).imag * SPEED
        for result, pose in zip(record.results, record.poses, strict=False)
    ]
    changes = np.count_nonzero(np.diff(np.sign([a for a in asides if abs(a) > SWERVE])))
    toward = sum(touch.closing > TOWARD for touch in found)
    return len(found), toward, record.arrival or math.nan, changes, plant.has_fallen


def report(path, methods, seeds, robot, lagged, jobs):
    rows, plain = [], None
    for method in methods:
        with ProcessPoolExecutor(jobs) as pool:
            trials = pool.map(partial(trial, path, method, robot, lagged), seeds)
            found = list(tqdm(trials, method, len(seeds), disable=None))
        contacts, toward, times, changes, falls = np.transpose(found)
        time = np.nan_to_num(times, nan=PATIENCE).mean()
        plain = plain or time
        counts = contacts.sum(), np.count_nonzero(contacts), toward.sum(), np.isfinite(times).sum()
        figures = f"{time:.2f} s, {time / plain:.2f}", f"{changes.mean():.2f}", int(falls.sum())
        rows.append((METHODS[method][0], *map(int, counts), *figures))
    header = "Method", "Contacts", "Crossings with one", "While moving toward", "Goals reached"
    header += "Mean time, and ratio", "Changes of side a crossing", "Falls"
    plant = "the lagged plant" if lagged else "the walking Go2"
    print_table(f"{__doc__} {len(seeds)} of {path.stem}, on {plant}.", header, rows)

"""A step's mean CPU time with 30 people within about 8 m, against the same step with nobody."""

import time

import numpy as np

from benchmarks.common import CLUTTER, print_table
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.crowd import detected, strollers
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.planners import Waypoints
from pwa_safety_filter.sim.sensors import model_of

COUNT, REACH, STEPS = 30, 8.0, 150
_SCAN = {"sensors.lidar.type": "scan", "sensors.lidar.pose": [0.25, 0, 0.3, 0, 0, 0]}
SETTINGS = {"Open floor": {}, "A map of 13 obstacles": CLUTTER, "The same, by scan": _SCAN}


def timed(call, *arguments):
    started = time.thread_time()
    return call(*arguments), time.thread_time() - started


def steps(parameters, world, seed):
    """Yield four times a step. A second filter sees nobody, in the states that the first drives."""
    among, alone = (SafetyFilter.from_parameters(parameters) for _ in range(2))
    plant, rng = LaggedPlant(among.config), np.random.default_rng(seed)
    plant.reset((0, 0, 0), seed)
    planner, crowd = Waypoints(among.config, [(12, 0)]), strollers(COUNT, (4, 0), REACH, 20, seed)
    lidar = Lidar(world, model_of("scan", _SCAN["sensors.lidar.pose"], among.config), seed)
    layout = lidar.model.angle_min, lidar.model.angle_increment
    for k in range(STEPS):
        pose, now, row = plant.pose.tolist(), k * among.period, []
        nominal = planner(now, plant.pose).tolist()
        ranges, commands = lidar.scan(pose) if "lidar" in among.sensors.sources else None, []
        for filter_, people in ((among, detected(crowd, now, rng)), (alone, [])):
            if ranges is not None:
                filter_.observe_scan("lidar", ranges, *layout, pose)
            reading = timed(filter_.observe_people, "people", people)[1]
            result, step = timed(filter_.step, pose, nominal)
            commands.append(result.command)
            row += [step, reading]
        alone.amend(commands[0])
        plant.advance(commands[0], among.period)
        yield row


def report(robot, runs):
    world, rows = SafetyFilter.from_parameters({**robot, **CLUTTER}).obstacles, []
    for name, own in SETTINGS.items():
        parameters = {**robot, **own, "sensors.people.type": "people"}
        times = [row for seed in range(runs) for row in steps(parameters, world, seed)]
        among, reading, alone, _ = 1e6 * np.mean(times, 0)
        worst = 1e6 * np.quantile(times, 0.99, 0)[0]
        figures = (f"{value:.0f}" for value in (alone, among, worst, reading))
        rows.append((name, *figures, f"{among / alone:.2f}"))
    header = "Setting", "Nobody (µs)", "30 people", "Their 99th percentile", "`observe_people`"
    print_table(__doc__, (*header, "Ratio of the steps"), rows)

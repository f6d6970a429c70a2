"""One scenario under one method on one plant, and many of them in parallel."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from benchmarks import worlds
from benchmarks.common import BODY, GO2
from benchmarks.guards import ZONES, Odometry, Zones
from benchmarks.plants import SwayingPlant
from pwa_safety_filter import SafetyFilter, Status
from pwa_safety_filter.cli.options import split_pair
from pwa_safety_filter.core.result import Cause
from pwa_safety_filter.estimation.plan_monitor import Tally
from pwa_safety_filter.io.text import parse_yaml
from pwa_safety_filter.parameters import filter_config, read_parameter_file
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.sim.sensors import SimulatedSensors, with_lidar

PAPER = {
    "robot.max_velocity": GO2["robot.max_velocity"],
    "robot.radius": BODY.arm,
    "noise.std": [0.03, 0.03, 0],
    "risk.epsilon": 0.01,
    "risk.horizon": 10,
    "risk.allocation": "uniform",
    "barrier.swept": False,
    "search.method": "heuristic",
}


class Setup(NamedTuple):
    """`method` is filter, paper, none or one of ZONES. `plant` is a simple base, or the Go2."""

    method: str = "filter"
    overrides: dict = {}  # noqa: RUF012
    delay: float = 0.0  # added to the plant's own
    measured: bool = False  # whether the filter is given the true velocity
    plant: dict | None = None
    age: float = 0.0  # of the odometry
    lidar: str | None = None  # the type of a simulated sensor that takes the map's place


class Outcome(NamedTuple):
    clearance: float
    arrival: float | None
    path: np.ndarray  # a pose for each step
    commands: np.ndarray
    recovering: np.ndarray  # a flag for each step
    steps: Tally
    stops: Tally
    changes: np.ndarray  # from the nominal command, at each step
    solves: np.ndarray
    gaps: np.ndarray  # the clearance at each step of the first 5 s, at the wall
    step_seconds: list
    fell: bool
    alarm: str


@cache
def go2(delay):
    return Go2Plant(delay)


def plant_of(setup):
    if setup.plant:
        return SwayingPlant(filter_config({**setup.plant, "map.topic": "none"}), setup.delay)
    return go2(setup.delay)


def trial(make, arguments, seed, setup=Setup()):  # noqa: B008
    """Run the scenario `make(*arguments)`."""
    scenario = make(*arguments)
    robot = PAPER if setup.method == "paper" else {**GO2, **setup.overrides}
    filter_ = SafetyFilter.from_parameters({**robot, **scenario.obstacles})
    ground_truth, plant = GroundTruth(filter_.obstacles, BODY), plant_of(setup)
    plant.reset(scenario.start, seed)
    sense = None
    if setup.lidar:
        world = filter_.obstacles
        filter_ = SafetyFilter.from_parameters(with_lidar(robot, setup.lidar, filter_.config))
        sense = SimulatedSensors(filter_, world, plant, seed)
    guard, driven = None, plant
    if setup.method in ZONES:
        guard = Zones.with_scan(setup.method, plant, filter_.obstacles, seed)
    elif setup.method != "none":
        guard = driven = Odometry(filter_, plant, setup.age)
    planner, nominals = scenario.planner(filter_.config), []

    def asked(time, pose):
        nominals.append(planner(time, pose))
        return nominals[-1]

    record = run(
        guard,
        driven,
        asked,
        scenario.duration,
        filter_.period,
        measured=setup.measured,
        goal=scenario.goal,
        sense=sense,
    )
    results, timed = record.results, make is worlds.wall
    commands = np.reshape([result.command for result in results], (-1, 3))
    return Outcome(
        ground_truth.clearance(record.path),
        record.arrival,
        np.array(record.poses),
        commands,
        np.array([result.status == Status.RECOVERING for result in results], dtype=bool),
        filter_.checked_steps,
        filter_.checked_stops,
        commands - np.reshape(nominals[: len(commands)], (-1, 3)),
        np.array([getattr(result, "iterations", 0) for result in results]),
        np.array([ground_truth.clearance(pose[None]) for pose in record.poses[: 51 * timed]]),
        record.step_seconds,
        plant.has_fallen,
        next((r.reason for r in results if getattr(r, "cause", None) is Cause.MODEL_MISMATCH), ""),
    )


def add_options(parser):
    """Add those that `run_all` and `overrides_of` read."""
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--params", help="a parameter file that is read after the shipped one")
    parser.add_argument("-p", nargs="+", default=[], metavar="NAME:=VALUE")


def overrides_of(arguments):
    """Return the changes to the shipped configuration."""
    pairs = (split_pair(item, "-p") for item in arguments.p)
    given = read_parameter_file(arguments.params) if arguments.params else {}
    return {**given, **{name: parse_yaml(text, name) for name, text in pairs}}


def run_all(groups, jobs, title, trial=trial):
    """Turn each key's list of `trial`'s arguments into a list of outcomes, with a progress bar."""
    with ProcessPoolExecutor(jobs) as pool:
        futures = {
            key: [pool.submit(trial, *one) for one in group] for key, group in groups.items()
        }
        for future in tqdm(
            [f for group in futures.values() for f in group], desc=title, disable=None
        ):
            future.result()
    return {key: [future.result() for future in group] for key, group in futures.items()}


def share(outcomes, field):
    """Return the share of all steps that have a flag."""
    return np.concatenate([getattr(outcome, field) for outcome in outcomes]).mean()


def exceeded(outcomes, field):
    """Return how many of the tested `steps` or `stops` left their margin."""
    total = sum((getattr(outcome, field) for outcome in outcomes), Tally())
    return f"{total.exceeded} of {total.tested}" if total.tested else "-"


def time_ratio(outcomes, bare):
    """Compare the times of the runs that arrive under both methods."""
    pairs = [(a.arrival, b.arrival) for a, b in zip(outcomes, bare, strict=True)]
    both = [pair for pair in pairs if all(pair)]
    return f"{np.divide(*np.sum(both, 0)):.2f}" if both else "-"

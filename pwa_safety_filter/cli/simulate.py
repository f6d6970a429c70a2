"""Drive a simulated robot through a configuration, and estimate its risk."""

from __future__ import annotations

import argparse
from collections import Counter
from functools import lru_cache
from pathlib import Path

import numpy as np

from pwa_safety_filter.cli import options
from pwa_safety_filter.cli.terminal import stage
from pwa_safety_filter.core import Status
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim import closed_loop
from pwa_safety_filter.sim.analytic_plants import PLANTS, make_plant
from pwa_safety_filter.sim.crowd import TOWARD, Touch, crowds, touches
from pwa_safety_filter.sim.planners import Reckless, Waypoints
from pwa_safety_filter.sim.sensors import MODELS, SimulatedSensors, watching, with_lidar

LONGEST = 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    options.add_configuration(parser)
    add, place = parser.add_argument, options.number(-1e8, 1e8)
    add("--plant", choices=PLANTS, default="model", help="default: the filter's own model")
    add("--start", nargs=3, type=place, metavar=("X", "Y", "YAW"), help="default: a clear place")
    add(
        "--goal",
        nargs=2,
        type=place,
        action="append",
        metavar=("X", "Y"),
        help="head straight for it; may be repeated (default: drive at random)",
    )
    add(
        "--lidar",
        nargs="?",
        const="scan",
        choices=MODELS,
        help="hide the obstacles from the filter, which sees them with the configured sensors, or "
        "else with one of this type",
    )
    add(
        "--crowd",
        nargs="?",
        const="12",
        metavar="COUNT|TRACKS",
        help="add people who do not react: so many around the start (default: 12), or a CSV file "
        "of time, person, x, y",
    )
    add("--duration", type=options.number(0.01, LONGEST), help="seconds; default: risk.horizon")
    add("--runs", type=options.number(1, 1e7, whole=True), default=100, help="default: 100")
    add("--seed", type=options.number(0, 1e9, whole=True), default=0, help="of the first run")
    add("-o", "--output", type=Path, help="a picture of the first run, or a .gif to animate it")


def run(arguments: argparse.Namespace) -> int:
    """Run it. The exit code is 1 if the runs show that the risk is above the bound."""
    from tqdm import trange

    from pwa_safety_filter.sim.animation import animate
    from pwa_safety_filter.sim.ground_truth import GroundTruth, clearest_pose
    from pwa_safety_filter.visualization import plots

    options.claim(arguments.output, arguments.force, (*options.PICTURES, ".gif"))
    parameters = options.parameters_of(arguments)
    seeing = watching if arguments.crowd else dict
    filter_ = mapped = SafetyFilter.from_parameters(seeing(parameters))
    world = mapped.obstacles
    if not (len(world) or world.cramped or arguments.crowd):
        raise ConfigurationError(
            "there is no obstacle for the sensors to see; add some, and --lidar to hide them from "
            "the filter"
        )
    if arguments.lidar:
        sensing = with_lidar(parameters, arguments.lidar, mapped.config)
        filter_ = SafetyFilter.from_parameters(seeing(sensing))
    config, ground_truth = filter_.config, GroundTruth(world, filter_.body)
    start = arguments.start or clearest_pose(ground_truth, world)
    if ground_truth.clearance(np.array([start], dtype=float)) <= 0:
        raise ConfigurationError(f"the start {tuple(start)} is in an obstacle; choose a --start")
    plant, goals = make_plant(arguments.plant, config), arguments.goal
    duration = arguments.duration or min(config.risk.horizon, LONGEST)
    crowd_for = lru_cache(1)(crowds(arguments.crowd or 0, start, duration))

    def drive(guard: SafetyFilter | None, seed: int) -> closed_loop.Run:
        plant.reset(start, seed)
        planner = Waypoints(config, goals) if goals else Reckless(config, seed)
        goal = goals[-1] if goals else None
        # The model's noise is that of the pose alone, and would spoil a velocity from poses.
        measured = arguments.plant == "model"
        sense = None
        if guard and guard.sensors:
            sense = SimulatedSensors(guard, world, plant, seed, crowd_for(seed))
        return closed_loop.run(
            guard,
            plant,
            planner,
            duration,
            filter_.period,
            measured=measured,
            goal=goal,
            sense=sense,
        )

    clearances, arrivals, words = [], 0, Counter[Status]()
    exceeded = uncertified = 0
    met: list[Touch] = []
    unfiltered: list[Touch] = []

    def touched(record: closed_loop.Run, seed: int) -> list[Touch]:
        times = np.linspace(0, len(record.poses) * filter_.period, len(record.path))
        return touches(crowd_for(seed), filter_.body, times, record.path)

    for seed in trange(arguments.seed, arguments.seed + arguments.runs, unit="run", disable=None):
        record = drive(filter_, seed)
        clearances.append(ground_truth.clearance(record.path))
        if arguments.crowd:
            met += touched(record, seed)
            unfiltered += touched(drive(None, seed), seed)
        arrivals += record.arrival is not None
        words.update(result.status for result in record.results)
        exceeded += sum(result.exceeded for result in record.results)
        uncertified += any(result.status is Status.RECOVERING for result in record.results)
    contacts = sum(clearance <= 0 for clearance in clearances)
    low, high = closed_loop.rate_interval(contacts, arguments.runs)
    bound = min(1.0, config.risk.epsilon * np.ceil(duration / config.risk.horizon))
    print(f"{arguments.runs} simulated runs of {duration:g} s on the {arguments.plant} plant")
    print(f"  runs with contact  {contacts}")
    interval = f"95% interval {low:.4f} to {high:.4f}"
    print(f"  risk               {contacts / arguments.runs:.4f}, {interval}")
    print(f"  promised at most   {bound:g}")
    print(f"  least clearance    {min(clearances):.3f} m")
    print(f"  steps              {', '.join(f'{n} {word}' for word, n in words.most_common())}")
    print(f"  runs recovering    {uncertified}, for which nothing is promised")
    share = exceeded / max(sum(words.values()), 1)
    print(f"  steps exceeded     {share:.2g}, claimed at most {filter_.step_risk:.2g}")
    if arguments.crowd:
        for name, found in (("people touched   ", met), ("  with no filter ", unfiltered)):
            toward = sum(touch.closing > TOWARD for touch in found)
            print(f"  {name}  {len(found)}, {toward} while moving toward them")
    if goals:
        print(f"  goals reached      {arrivals}")
    if arguments.output:
        record, alone = drive(filter_, arguments.seed), drive(None, arguments.seed)
        crowd = crowd_for(arguments.seed) if arguments.crowd else None
        if arguments.output.suffix.lower() == ".gif":
            bare, poses = (np.array([*one.poses, one.path[-1]]) for one in (alone, record))
            with stage("Animating"):
                animate(mapped, bare, poses, arguments.plant, arguments.output, crowd)
        else:
            figure, axes = plots.comparison(mapped, record.path, alone.path)
            plots.mark_steps(axes, record.poses, [result.status for result in record.results])
            if crowd:
                plots.draw_crowd(axes, crowd, len(record.poses) * filter_.period)
            plots.finish(axes, f"Simulated: the {arguments.plant} plant, seed {arguments.seed}")
            figure.savefig(arguments.output)
        print(f"Wrote {arguments.output}")
    return int(low > bound)

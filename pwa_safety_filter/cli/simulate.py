"""Drive a simulated robot through a configuration, and estimate its risk."""

from __future__ import annotations

import argparse
import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pwa_safety_filter.cli import options
from pwa_safety_filter.cli.terminal import stage
from pwa_safety_filter.core import Status
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.estimation.plan_monitor import Tally
from pwa_safety_filter.parameters import FilterConfig
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim import closed_loop
from pwa_safety_filter.sim.analytic_plants import PLANTS, make_plant
from pwa_safety_filter.sim.crowd import TOWARD, Touch, crowds, touches
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.planners import Reckless, Waypoints
from pwa_safety_filter.sim.scene import Scene
from pwa_safety_filter.sim.sensors import MODELS, SimulatedSensors, watching, with_lidar
from pwa_safety_filter.sim.solid import sensor_models, terrain_run
from pwa_safety_filter.sim.solid.sensor_models import SENSOR, SensorModel
from pwa_safety_filter.sim.solid.sensors import SolidSensors, with_model

LONGEST = 3600


class _Noted(argparse.Action):
    """Stores a value, and its name in `typed`, for a default that other options change."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: str | None = None) -> None:
        setattr(namespace, self.dest, value)
        namespace.typed = {*namespace.typed, self.dest}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    options.add_configuration(parser)
    add, place = parser.add_argument, options.number(-1e8, 1e8)
    parser.set_defaults(typed=())
    add(
        "--plant",
        choices=PLANTS,
        default="model",
        action=_Noted,
        help="default: the filter's own model, or go2 where another option needs it",
    )
    add(
        "--terrain",
        choices=terrain_run.TERRAINS,
        help="in place of the obstacles, the walking Go2 heads across this ground, with the filter "
        "and without (default: with a Mid-360)",
    )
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
        choices=list({**MODELS, **sensor_models.MODELS}),
        help="hide the obstacles from the filter, which sees them with the configured sensors, or "
        "else with one of this type. With mid360, go2, or depth on the go2 plant, the obstacles "
        "are solid and that is the only sensor",
    )
    add(
        "--pitch",
        type=options.number(-180, 180),
        metavar="DEGREES",
        help="how far that sensor looks down; default: 25 for mid360, 15 for depth",
    )
    add(
        "--crowd",
        nargs="?",
        const="12",
        metavar="COUNT|TRACKS",
        help="add people who do not react: so many around the start (default: 12), or a CSV file "
        "of time, person, x, y",
    )
    add(
        "--duration",
        type=options.number(0.01, LONGEST),
        help="seconds; default: risk.horizon, or 15 on a terrain",
    )
    add(
        "--runs",
        type=options.number(1, 1e7, whole=True),
        default=100,
        action=_Noted,
        help="default: 100, or 1 on a terrain",
    )
    add("--seed", type=options.number(0, 1e9, whole=True), default=0, help="of the first run")
    add("-o", "--output", type=Path, help="a picture of the first run, or a .gif to animate it")


def run(arguments: argparse.Namespace) -> int:
    """Run it. The exit code is 1 if the risk is above the bound, or on a terrain for any harm."""
    options.claim(arguments.output, arguments.force, (*options.PICTURES, ".gif"))
    device = _solid_sensor(arguments)
    if device and arguments.terrain:
        return _cross_terrain(arguments, device)
    return _estimate_risk(arguments, device)


def _solid_sensor(arguments: argparse.Namespace) -> SensorModel | None:
    """Return the sensor if the options ask for a solid scene."""
    name = arguments.lidar or ("mid360" if arguments.terrain else None)
    if name is None:
        if arguments.pitch is not None:
            raise ConfigurationError("--pitch is given, but there is no sensor for it; add --lidar")
        return None
    if not (arguments.terrain or name not in MODELS or (name, arguments.plant) == ("depth", "go2")):
        return None
    asked = f"--terrain {arguments.terrain}" if arguments.terrain else f"--lidar {name}"
    if "plant" in arguments.typed and arguments.plant != "go2":
        raise ConfigurationError(
            f"--plant is {arguments.plant}, but must be go2 with {asked}; leave --plant out"
        )
    if arguments.crowd:
        raise ConfigurationError(f"{asked} makes a solid scene, which has no people; drop --crowd")
    return sensor_models.sensor_model(name, arguments.pitch)


def _cross_terrain(arguments: argparse.Namespace, device: SensorModel) -> int:
    """Walk across a test ground without the filter and with it, and say how each walk ended."""
    from tqdm import trange

    from pwa_safety_filter.sim.solid.side_view import save_side_view

    terrain = terrain_run.TERRAINS[arguments.terrain]
    filter_ = SafetyFilter.from_parameters(with_model(options.parameters_of(arguments), device))
    scene, runs = terrain.build(), arguments.runs if "runs" in arguments.typed else 1
    walk = partial(
        terrain_run.walk,
        Go2Plant(scene=scene),
        filter_,
        start=arguments.start or (0.0, 0.0, 0.0),
        goals=arguments.goal or [terrain_run.GOAL],
        duration=arguments.duration or terrain_run.DURATION,
    )
    seeds = trange(arguments.seed, arguments.seed + runs, unit="run", disable=None, leave=False)
    alone, filtered = zip(*((walk(None, seed), walk(device, seed)) for seed in seeds), strict=True)
    sensor = f"{arguments.lidar or 'mid360'}, pitched {math.degrees(device.pitch):.0f}°"
    title = f"A simulated Go2 with no map heads for {terrain.description} (sensor: {sensor})"
    print(title)
    for name, walks in (("without the filter", alone), ("with the filter   ", filtered)):
        arrived = sum(one.arrival is not None for one in walks)
        fell, touched = sum(w.has_fallen for w in walks), sum(w.has_touched for w in walks)
        counts = f"of {runs} runs, {arrived} reached the goal, {fell} fell, {touched} had a contact"
        print(f"  {name}  {counts if runs > 1 else walks[0].summary()}")
    words = Counter(word for one in filtered for word in one.statuses)
    print(f"  steps               {', '.join(f'{n} {word}' for word, n in words.most_common())}")
    if arguments.output:
        with stage("Drawing"):
            save_side_view(scene, alone[0], filtered[0], title, arguments.output)
        print(f"Wrote {arguments.output}")
    return int(not all(one.is_unharmed for one in filtered))


def _sensing(
    arguments: argparse.Namespace, config: FilterConfig, device: SensorModel | None
) -> dict[str, Any]:
    """Return the parameters under --lidar, which hides the map."""
    parameters = options.parameters_of(arguments)
    if device:
        return with_model(parameters, device)
    if arguments.pitch is None:
        return with_lidar(parameters, arguments.lidar, config)
    if any(sensor.type in MODELS for sensor in config.sensors.values()):
        raise ConfigurationError(
            "--pitch is given, but the configured sensors are used; set sensors.<name>.pose instead"
        )
    return with_lidar(parameters, arguments.lidar, config, math.radians(arguments.pitch))


def _estimate_risk(arguments: argparse.Namespace, device: SensorModel | None) -> int:
    """Drive among the configured obstacles many times. With a `device` they are solid."""
    from tqdm import trange

    from pwa_safety_filter.sim.animation import animate
    from pwa_safety_filter.sim.ground_truth import GroundTruth, clearest_pose
    from pwa_safety_filter.visualization import plots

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
        filter_ = SafetyFilter.from_parameters(seeing(_sensing(arguments, mapped.config, device)))
    config, ground_truth = filter_.config, GroundTruth(world, filter_.body)
    start = arguments.start or clearest_pose(ground_truth, world)
    if ground_truth.clearance(np.array([start], dtype=float)) <= 0:
        raise ConfigurationError(f"the start {tuple(start)} is in an obstacle; choose a --start")
    solid = Go2Plant(scene=Scene.from_obstacles(world)) if device else None
    plant_name, goals = "go2" if solid else arguments.plant, arguments.goal
    plant = solid or make_plant(plant_name, config)
    duration = arguments.duration or min(config.risk.horizon, LONGEST)
    crowd_for = lru_cache(1)(crowds(arguments.crowd or 0, start, duration))

    def drive(guard: SafetyFilter | None, seed: int) -> closed_loop.Run:
        plant.reset(start, seed)
        planner = Waypoints(config, goals) if goals else Reckless(config, seed)
        goal = goals[-1] if goals else None
        # The model's noise is that of the pose alone, and would spoil a velocity from poses.
        measured = plant_name == "model"
        sense: Callable[[float], None] | None = None
        if guard and solid and device:
            sense = SolidSensors(guard, solid, {SENSOR: device}, seed)
        elif guard and guard.sensors:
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
    uncertified = falls = in_falls = 0
    steps, stops = Tally(), Tally()
    met: list[Touch] = []
    unfiltered: list[Touch] = []

    def touched(record: closed_loop.Run, seed: int) -> list[Touch]:
        times = np.linspace(0, len(record.poses) * filter_.period, len(record.path))
        return touches(crowd_for(seed), filter_.body, times, record.path)

    for seed in trange(arguments.seed, arguments.seed + arguments.runs, unit="run", disable=None):
        record = drive(filter_, seed)
        clearances.append(solid.clearance if solid else ground_truth.clearance(record.path))
        if solid:
            falls += solid.has_fallen
            in_falls += solid.has_touched and not solid.has_touched_outside_fall
        if arguments.crowd:
            met += touched(record, seed)
            unfiltered += touched(drive(None, seed), seed)
        arrivals += record.arrival is not None
        words.update(result.status for result in record.results)
        steps, stops = steps + filter_.checked_steps, stops + filter_.checked_stops
        uncertified += any(result.status is Status.RECOVERING for result in record.results)
    contacts = sum(clearance <= 0 for clearance in clearances)
    low, high = closed_loop.rate_interval(contacts, arguments.runs)
    bound = min(1.0, config.risk.epsilon * np.ceil(duration / config.risk.horizon))
    print(f"{arguments.runs} simulated runs of {duration:g} s on the {plant_name} plant")
    print(f"  runs with contact  {contacts}")
    if solid:
        print(f"    in a fall        {in_falls} (contacts are MuJoCo's own, legs included)")
        print(f"  runs with a fall   {falls}")
    interval = f"95% interval {low:.4f} to {high:.4f}"
    print(f"  risk               {contacts / arguments.runs:.4f}, {interval}")
    print(f"  promised at most   {bound:g}")
    print(f"  least clearance    {min(clearances):.3f} m")
    print(f"  steps              {', '.join(f'{n} {word}' for word, n in words.most_common())}")
    print(f"  runs recovering    {uncertified}, for which nothing is promised")
    print(f"  steps exceeded     {steps.share:.2g}, claimed at most {filter_.step_risk:.2g}")
    if filter_.stop_risk:
        print(f"  stops exceeded     {stops.share:.2g}, claimed at most {filter_.stop_risk:.2g}")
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
                animate(mapped, bare, poses, plant_name, arguments.output, crowd)
        else:
            figure, axes = plots.comparison(mapped, record.path, alone.path)
            plots.mark_steps(axes, record.poses, [result.status for result in record.results])
            if crowd:
                plots.draw_crowd(axes, crowd, len(record.poses) * filter_.period)
            plots.finish(axes, f"Simulated: the {plant_name} plant, seed {arguments.seed}")
            figure.savefig(arguments.output)
        print(f"Wrote {arguments.output}")
    return int(low > bound)

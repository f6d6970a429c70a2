"""The walking Go2 in solid scenes, judged by MuJoCo's own contacts."""

from itertools import product

import numpy as np

from benchmarks import worlds
from benchmarks.common import print_table
from benchmarks.solid.trial import Setup, ahead, barn, on_platform, thrown, trial
from benchmarks.trials import run_all, time_ratio
from pwa_safety_filter.sim import scene
from pwa_safety_filter.sim.solid.sensor_models import sensor_model

MID_360 = {f"Mid-360 at {pitch}°": sensor_model("mid360", pitch) for pitch in (0, 25, 60)}
LOOKING_DOWN = {
    **dict(list(MID_360.items())[1:]),
    "Go2's lidar": sensor_model("go2"),
    "Depth camera": sensor_model("depth"),
}
PASSABLE = {
    "Ramp 5° up": scene.ramp(5),
    "Ramp 10° up": scene.ramp(10),
    "Ramp 15° down": scene.ramp(-15),
    "Kerb 0.10 m up": scene.kerb(0.1),
    "Kerb 0.12 m down": scene.kerb(-0.12),
}
IMPASSABLE = {
    "Ledge 0.3 m": scene.ledge(0.3),
    "Ledge 1 m": scene.ledge(1.0),
    "Void": scene.void(),
    "Trench": scene.trench(),
    "Stairs up": scene.stairs(up=True),
    "Stairs down": scene.stairs(up=False),
    "Box on a slope": scene.box_on_slope(),
    "Shelf": scene.shelf(),
}


def count(outcomes, field):
    return sum(bool(getattr(outcome, field)) for outcome in outcomes)


def mean_distance(outcomes):
    return np.mean([outcome.distance for outcome in outcomes])


def room(seeds, overrides, jobs):
    setups = {"Map": Setup("map", overrides=overrides)}
    setups |= {name: Setup("sensor", model, overrides) for name, model in MID_360.items()}
    groups = {name: [(thrown(k), k, setup) for k in seeds] for name, setup in setups.items()}
    results = run_all(groups, jobs, "Solid room", trial)
    rows = [
        (
            name,
            len(runs),
            *(count(runs, field) for field in ("touched_outside_fall", "fell", "touched")),
            f"{mean_distance(runs):.1f}",
            f"{mean_distance(runs) / mean_distance(results['Map']):.0%}",
        )
        for name, runs in results.items()
    ]
    header = "The filter has", "Runs", "Contact outside a fall", "Falls", "Any contact"
    header += "Mean distance (m)", "Of the map's"
    print_table("Random full-speed commands in a solid room", header, rows)


def posts(folder, every, first_seed, overrides, jobs):
    setups = {"No filter": Setup("none")}
    setups |= {name: Setup("sensor", model, overrides) for name, model in MID_360.items()}
    flat = {**overrides, "terrain.enabled": False}
    setups["Mid-360 at 25°, terrain off"] = Setup("sensor", "mid360", flat)
    numbers = list(worlds.barn_worlds(folder))[::every]
    groups = {
        name: [(barn(folder, n), first_seed + n, setup) for n in numbers]
        for name, setup in setups.items()
    }
    results = run_all(groups, jobs, "Solid BARN", trial)
    rows = [
        (
            name,
            f"{count(runs, 'arrival')} of {len(runs)}",
            count(runs, "touched"),
            time_ratio(runs, results["No filter"]),
        )
        for name, runs in results.items()
    ]
    header = "The filter has", "Through", "With contact", "Time over no filter's"
    print_table("BARN with solid posts", header, rows)
    ratio = time_ratio(results["Mid-360 at 25°"], results["Mid-360 at 25°, terrain off"])
    print(f"In the worlds that both pass, the time with terrain is {ratio} of that without.\n")


def terrain(headings, first_seed, overrides, jobs):
    setups = {"No filter": Setup("none"), "Zones": Setup("zones", "mid360")}
    setups |= {name: Setup("sensor", model, overrides) for name, model in LOOKING_DOWN.items()}
    grounds = {**PASSABLE, **IMPASSABLE}
    groups = {
        (ground, name): [
            (ahead(grounds[ground], heading, duration=12 if ground in PASSABLE else 8), seed, setup)
            for seed, heading in enumerate(headings, first_seed)
        ]
        for ground, (name, setup) in product(grounds, setups.items())
    }
    results = run_all(groups, jobs, "Terrain", trial)

    def passed(ground, name):
        runs = results[ground, name]
        return f"{count(runs, 'arrival')}, {time_ratio(runs, results[ground, 'No filter'])}"

    def stopped(ground, name):
        # The box lies 1 m down its slope. Every other feature begins at FEATURE_START.
        limit = scene.FEATURE_START + (1.0 if ground == "Box on a slope" else 0.0) - 0.19
        runs = results[ground, name]
        return sum(not (o.touched or o.fell) and o.path[:, 0].max() < limit for o in runs)

    for title, chosen, cell in (
        ("runs that arrive, and their time over no filter's", PASSABLE, passed),
        ("runs that stop with the front hips short of it, untouched", IMPASSABLE, stopped),
    ):
        rows = [(ground, *(cell(ground, name) for name in setups)) for ground in chosen]
        print_table(f"Of {len(headings)} headings: {title}", ("Ground", *setups), rows)


def platform(seeds, overrides, jobs):
    """The sensors share the seeds between them."""
    few = seeds[: max(len(seeds) // 10, 1)]
    plans = {"No filter": (Setup("none"), few), "Zones": (Setup("zones", "mid360"), few)}
    for k, (name, model) in enumerate(LOOKING_DOWN.items()):
        plans[name] = Setup("sensor", model, overrides), seeds[k :: len(LOOKING_DOWN)]
    groups = {
        name: [(on_platform(k), k, setup) for k in own] for name, (setup, own) in plans.items()
    }
    rows = [
        (
            name,
            len(runs),
            count(runs, "left_ground"),
            count(runs, "fell"),
            f"{mean_distance(runs):.1f}",
        )
        for name, runs in run_all(groups, jobs, "Platform", trial).items()
    ]
    header = "Method", "Runs", "Off the edge", "Falls of any kind", "Mean distance (m)"
    print_table("Random full-speed commands on a 4 m platform", header, rows)

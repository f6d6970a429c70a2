"""The walking Go2 in BARN, with a map, and with nothing but a simulated 270 degree scan."""

import numpy as np

from benchmarks.common import print_table
from benchmarks.trials import Setup, run_all, share
from benchmarks.worlds import barn, barn_worlds
from pwa_safety_filter.sim.planners import Waypoints


def straight(folder, number):
    """The same world, under a planner that heads straight for the goal."""
    return barn(folder, number)._replace(planner=lambda s: Waypoints(s, [(-2.25, 13)]), duration=20)


def report(folder, every, jobs, overrides, methods=("scan", "map")):
    numbers = list(barn_worlds(folder))[::every]
    setups = {"none": Setup("none"), "map": Setup(overrides=overrides)}
    setups["scan"] = Setup(overrides=overrides, lidar="scan")
    plans = [(barn, name) for name in ("none", *methods)] + [(straight, "none"), (straight, "scan")]
    groups = {
        (make, name): [(make, (folder, n), n, setups[name]) for n in numbers]
        for make, name in plans
    }
    results, rows = run_all(groups, jobs, "BARN"), []
    for (make, name), runs in results.items():
        times = [
            (run.arrival, bare.arrival)
            for run, bare in zip(runs, results[make, "none"], strict=True)
            if run.arrival and bare.arrival
        ]
        ratio = f"{np.divide(*np.sum(times, 0)):.2f}" if times else "-"
        clearances = np.array([run.clearance for run in runs])
        safety = (clearances <= 0).sum(), f"{max(clearances.min(), 0):.3f}"
        doubts = ("-", "-")
        if name != "none":
            doubts = sum(run.recovering.any() for run in runs), f"{share(runs, 'recovering'):.2%}"
        planner = "Follows the path" if make is barn else "Straight at the goal"
        through = sum(run.arrival is not None for run in runs)
        rows.append((planner, name, f"{through} of {len(runs)}", ratio, *safety, *doubts))
    header = ("Planner", "Filter", "Through", "Time over no filter's", "Runs with contact")
    header += ("Least clearance (m)", "Runs recovering", "Steps recovering")
    print_table(__doc__, header, rows)

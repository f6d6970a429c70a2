"""The walking Go2 follows a path through each BARN world, under each method."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from benchmarks import worlds
from benchmarks.common import options, print_table
from benchmarks.trials import BODY, Setup, add_options, overrides_of, run_all, share

METHODS = {"none": "#d1342f", "shipped": "#1668b3", "paper": "#e58a00", "monitor": "#3f8f4f"}
FIRST_SEED = 1000


def drive(folder, setups, arguments):
    """Return each setup's outcomes, one for each world."""
    numbers = list(worlds.barn_worlds(folder))[:: 10 if arguments.quick else 1]
    groups = {
        name: [(worlds.barn, (folder, number), FIRST_SEED + number, setup) for number in numbers]
        for name, setup in setups.items()
    }
    return run_all(groups, arguments.jobs, "BARN")


def summary(name, outcomes, bare):
    """Return a table's row. Times are compared on the worlds that both get through."""
    pairs = [
        (a.arrival, b.arrival)
        for a, b in zip(outcomes, bare, strict=True)
        if a.arrival and b.arrival
    ]
    own, others = np.sum(pairs, axis=0) if pairs else (np.nan, 1)
    certifies = any(outcome.recovering.size for outcome in outcomes) and "monitor" not in name
    return {
        "Method": name,
        "Worlds": len(outcomes),
        "Through, untouched": sum(bool(o.arrival and o.clearance > 0) for o in outcomes),
        "With contact": sum(outcome.clearance <= 0 for outcome in outcomes),
        "Least clearance (m)": f"{min(outcome.clearance for outcome in outcomes):.3f}",
        "Time over no filter's": f"{own / others:.2f}" if pairs else "-",
        "Runs recovering": sum(o.recovering.any() for o in outcomes) if certifies else "-",
        "Steps exceeded": f"{share(outcomes, 'exceeded'):.4f}" if certifies else "-",
    }


def picture(folder, results, path):
    """Draw the last four worlds."""
    figure = Figure(figsize=(11, 5.2), dpi=100, constrained_layout=True)
    numbers = list(worlds.barn_worlds(folder))[
        :: len(worlds.barn_worlds(folder)) // len(results["none"])
    ]
    for k, axes in zip(range(-4, 0), figure.subplots(1, 4), strict=True):
        centres = worlds.barn_worlds(folder)[numbers[k]][0]
        axes.add_collection(PolyCollection(centres[:, None] + worlds.CYLINDER, color="#4a5058"))
        for name, outcomes in results.items():
            poses = outcomes[k].path
            axes.plot(*poses.T[:2], color=METHODS[name], label=name, linewidth=1.3)
            bodies = [
                BODY.outline(pose) for pose in poses[:: 10 if name == "shipped" else -len(poses)]
            ]
            axes.add_collection(PolyCollection(bodies, color=METHODS[name], alpha=0.25))
        axes.set(xlim=(-4.6, 0.1), ylim=(2.4, 10.8), aspect="equal", title=f"World {numbers[k]}")
    axes.legend(loc="lower right", fontsize="small")
    figure.suptitle("A simulated Go2 in BARN: its body every second, and where the others end")
    figure.savefig(path)


def main():
    parser = options(__doc__)
    parser.add_argument("folder", help="with cylinders.csv and paths.csv, each as world,x,y")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--picture", type=Path)
    add_options(parser)
    arguments = parser.parse_args()
    methods = dict.fromkeys(["none", *arguments.methods])
    setups = {name: Setup(name, overrides_of(arguments)) for name in methods}
    results = drive(arguments.folder, setups, arguments)
    rows = [summary(name, outcomes, results["none"]) for name, outcomes in results.items()]
    print_table(__doc__, rows[0], [row.values() for row in rows])
    if arguments.picture:
        picture(arguments.folder, results, arguments.picture)


if __name__ == "__main__":
    main()

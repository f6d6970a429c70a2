"""The walking Go2 follows a path through each BARN world, under each method."""

from pathlib import Path

from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from benchmarks import worlds
from benchmarks.common import BODY, options, print_table
from benchmarks.trials import Setup, add_options, overrides_of, run_all, share, time_ratio
from pwa_safety_filter.sim.planners import Waypoints

METHODS = {
    "No filter": Setup("none"),
    "This filter, with a map": Setup(),
    "This filter, with a scan": Setup(lidar="scan"),
    "Stop and slowdown zones": Setup("stop"),
    "An approach zone": Setup("approach"),
    "The paper's filter": Setup("paper"),
}
STRAIGHT = ("No filter", "This filter, with a scan", "An approach zone")
DRAWN = {
    "No filter": "#d1342f",
    "This filter, with a map": "#1668b3",
    "Stop and slowdown zones": "#3f8f4f",
}
FIRST_SEED = 1000


def straight(folder, number):
    """The same world, under a planner that heads straight for the goal."""
    scenario = worlds.barn(folder, number)
    return scenario._replace(planner=lambda config: Waypoints(config, [(-2.25, 13)]), duration=20)


def numbers_of(folder, arguments):
    return list(worlds.barn_worlds(folder))[:: 25 if arguments.quick else 1]


def drive(folder, setups, arguments, make=worlds.barn):
    """Return each setup's outcomes, one for each world."""
    numbers = numbers_of(folder, arguments)
    groups = {
        name: [(make, (folder, number), FIRST_SEED + number, setup) for number in numbers]
        for name, setup in setups.items()
    }
    return run_all(groups, arguments.jobs, "BARN")


def summary(name, outcomes, bare):
    """Return a table's row."""
    through = sum(bool(outcome.arrival and outcome.clearance > 0) for outcome in outcomes)
    certifies = any(outcome.steps.tested for outcome in outcomes)
    return {
        "Method": name,
        "Through, untouched": f"{through} of {len(outcomes)}",
        "With contact": sum(outcome.clearance <= 0 for outcome in outcomes),
        "Least clearance (m)": f"{min(outcome.clearance for outcome in outcomes):.3f}",
        "Time over no filter's": time_ratio(outcomes, bare),
        "Steps recovering": f"{share(outcomes, 'recovering'):.1%}" if certifies else "-",
    }


def picture(folder, numbers, results, path):
    """Draw the last four worlds."""
    figure = Figure(figsize=(11, 5.6), dpi=100, constrained_layout=True)
    for k, axes in enumerate(figure.subplots(1, min(len(numbers), 4), sharey=True)[::-1], 1):
        centres = worlds.barn_worlds(folder)[numbers[-k]][0]
        axes.add_collection(PolyCollection(centres[:, None] + worlds.CYLINDER, color="#4a5058"))
        for name, colour in DRAWN.items():
            poses = results[name][-k].path
            axes.plot(*poses.T[:2], color=colour, label=name, linewidth=1.3)
            shown = poses[::10] if METHODS[name].method == "filter" else poses[-1:]
            axes.add_collection(
                PolyCollection(list(map(BODY.outline, shown)), color=colour, alpha=0.25)
            )
        axes.set(xlim=(-4.6, 0.1), ylim=(2.4, 10.8), aspect="equal", xlabel="x (m)")
        axes.set_title(f"World {numbers[-k]}")
    axes.set_ylabel("y (m)")
    axes.legend(
        loc="upper left", bbox_to_anchor=(0, -0.12), ncol=3, fontsize="small"
    ).set_in_layout(False)
    figure.suptitle("A simulated Go2 in BARN: its body every second, and where the others end")
    figure.savefig(path, bbox_inches="tight", bbox_extra_artists=[axes.get_legend(), *figure.texts])


def main():
    parser = options(__doc__)
    parser.add_argument("folder", help="with cylinders.csv and paths.csv, each as world,x,y")
    parser.add_argument("--picture", type=Path)
    add_options(parser)
    arguments = parser.parse_args()
    folder, overrides = arguments.folder, overrides_of(arguments)
    for title, make, names in (
        ("The planner follows a free path", worlds.barn, METHODS),
        ("The planner heads straight for the goal, for at most 20 s", straight, STRAIGHT),
    ):
        setups = {name: METHODS[name]._replace(overrides=overrides) for name in names}
        results = drive(folder, setups, arguments, make)
        rows = [summary(name, own, results["No filter"]) for name, own in results.items()]
        print_table(title, rows[0], [row.values() for row in rows])
        if arguments.picture and make is worlds.barn:
            picture(folder, numbers_of(folder, arguments), results, arguments.picture)


if __name__ == "__main__":
    main()

"""The walking Go2 and simple bases, in rooms, through a door and corridors, and at a wall."""

import tempfile

import numpy as np

from benchmarks import worlds
from benchmarks.calibration import calibrated
from benchmarks.common import options, print_table
from benchmarks.plants import HEAVY, WEAK_BRAKES
from benchmarks.trials import Setup, add_options, exceeded, overrides_of, run_all, share
from pwa_safety_filter.parameters import read_parameter_file

FILTER = {"This filter": Setup()}
OTHERS = {
    "Stop and slowdown zones": Setup("stop"),
    "An approach zone": Setup("approach"),
    "The paper's filter": Setup("paper"),
}
MISMATCHED = {
    "This filter, on a base with 60 ms more delay": Setup(delay=0.06),
    "This filter, given the measured velocity": Setup(measured=True),
}
OLD_ODOMETRY = {f"This filter, odometry {age} s old": Setup(age=age) for age in (0.1, 0.25)}
BASES = {"Accelerations of 0.3, 0.3 and 1.0": HEAVY, "Speeds up at 2, brakes at 0.4": WEAK_BRAKES}


def plans(scenario, quick):
    """Yield each row's name, setup, further arguments of the scenario, and runs."""
    if scenario == "corridor":
        yield from ((f"{width:.2f} m wide", Setup(), (width,), 10) for width in (0.7, 0.85, 1.0))
        return
    if scenario == "bases":
        for name, plant in BASES.items():
            with tempfile.TemporaryDirectory() as folder:
                path = calibrated(Setup(plant=plant), 6 if quick else 20, 1000, folder, "student_t")
                yield name, Setup(overrides=read_parameter_file(path), plant=plant), (), 200
        return
    groups = {
        "thrown": ((FILTER, 1000), (OLD_ODOMETRY, 100), (OTHERS, 40)),
        "room": ((FILTER, 100), (MISMATCHED, 100)),
        "door": ((FILTER, 30), (OTHERS, 30)),
        "wall": ((FILTER, 10), (MISMATCHED, 10), (OTHERS, 10)),
    }
    for setups, runs in groups[scenario]:
        yield from ((name, setup, (), runs) for name, setup in setups.items())


def mean_distance(outcomes):
    return np.mean([np.hypot(*np.diff(one.path, axis=0).T[:2]).sum() for one in outcomes])


def summary(scenario, outcomes):
    """Return the column names and values that matter in a scenario."""
    touched = [outcome for outcome in outcomes if outcome.clearance <= 0]
    cells = {
        "Runs": len(outcomes),
        "With contact": len(touched),
        "Least clearance (m)": f"{min(outcome.clearance for outcome in outcomes):.3f}",
    }
    if scenario in ("door", "corridor"):
        times = [outcome.arrival for outcome in outcomes if outcome.arrival]
        cells["Goals reached"] = len(times)
        cells["Mean time (s)"] = f"{np.mean(times):.1f}" if times else "-"
    elif scenario == "wall":
        gaps = [outcome.gaps[50] for outcome in outcomes]
        cells["Gap after 5 s: mean, most (m)"] = f"{np.mean(gaps):.2f}, {max(gaps):.2f}"
    else:
        falls = sum(one.fell for one in outcomes), sum(one.fell for one in touched)
        certifies = any(outcome.steps.tested for outcome in outcomes)
        cells["Mean distance (m)"] = f"{mean_distance(outcomes):.1f}"
        cells["Falls: all, with contact"] = "{}, {}".format(*falls)
        cells["Steps recovering"] = f"{share(outcomes, 'recovering'):.1%}" if certifies else "-"
        cells["Steps exceeded"] = exceeded(outcomes, "steps")
        cells["Stops exceeded"] = exceeded(outcomes, "stops")
    return cells


SCENARIOS = {
    "thrown": worlds.thrown,
    "room": worlds.room,
    "bases": worlds.thrown,
    "door": worlds.door,
    "corridor": worlds.corridor,
    "wall": worlds.wall,
}


def main():
    parser = options(__doc__)
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--runs", type=int, help="for each row")
    parser.add_argument("--first-seed", type=int, default=5000, help="tuning used those below")
    add_options(parser)
    arguments = parser.parse_args()
    first, overrides = arguments.first_seed, overrides_of(arguments)
    for scenario in arguments.scenarios:
        make, groups = SCENARIOS[scenario], {}
        for name, setup, more, runs in plans(scenario, arguments.quick):
            seeds = range(first, first + (1 if arguments.quick else arguments.runs or runs))
            own = setup._replace(overrides={**setup.overrides, **overrides})
            groups[name] = [(make, (seed, *more), seed, own) for seed in seeds]
        results = run_all(groups, arguments.jobs, scenario)
        rows = [{"Case": name, **summary(scenario, own)} for name, own in results.items()]
        title = (
            "The same room and commands, on simple bases" if scenario == "bases" else make.__doc__
        )
        print_table(title.rstrip("."), rows[0], [row.values() for row in rows])


if __name__ == "__main__":
    main()

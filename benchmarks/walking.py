"""The MuJoCo Go2 under the shipped filter, the paper's and a zone monitor; and hard bases."""

from itertools import product

import numpy as np

from benchmarks import worlds
from benchmarks.common import GO2, options, print_table
from benchmarks.trials import Setup, add_options, overrides_of, run_all, share

CONDITIONS = list(product((0.0, 0.06), (False, True)))  # extra delay, measured velocity
SIMPLE = {
    **{name: [0, 0, 0] for name in GO2 if name.startswith("noise.growth")},
    "noise.model": "gaussian",
    "noise.std": [0.005, 0.005, 0.01],
    "noise.period": 0.1,
    "robot.gain": [1, 1, 1],
    "robot.response_time": 0.25,
    "robot.delay": 0.1,
    "robot.max_acceleration": None,
}
HARD_BASES = {
    "2 m/s with 2.5 rad/s": {"robot.max_velocity": [2, 1, 2.5]},
    "2 Hz": {"control_rate": 2},
    "Brakes at 0.3 m/s^2": {"robot.max_acceleration": [0.3, 0.3, 1.0]},
}


def conditions(scenario, runs, arguments, overrides):
    """Return the rows' first cells, and for each the scenario's arguments, setup and runs."""
    if scenario == "corridor":
        return {(f"{w:.2f} m",): ((w,), Setup(overrides=overrides), runs) for w in (0.7, 0.85, 1.0)}
    if scenario == "bases":
        robots = {name: {**SIMPLE, **changes} for name, changes in HARD_BASES.items()}
        return {
            (name,): ((), Setup(overrides={**overrides, **robot}, plant={**GO2, **robot}), runs)
            for name, robot in robots.items()
        }
    rows = {}
    for method, (delay, measured) in product(arguments.methods, CONDITIONS):
        shipped = method == "shipped"
        if (measured and not shipped) or (scenario == "thrown" and (delay or measured)):
            continue
        velocity = ("measured" if measured else "poses") if shipped else "-"
        count = runs if shipped or scenario in ("door", "wall") else max(runs // 10, 2)
        rows[method, round(delay * 1000), velocity] = (
            (),
            Setup(method, overrides, delay, measured),
            count,
        )
    return rows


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
    if scenario == "wall":
        gaps = [outcome.gaps[50] for outcome in outcomes]
        cells["Gap after 5 s, mean and most (m)"] = f"{np.mean(gaps):.3f}, {max(gaps):.3f}"
    if scenario in ("wall", "corridor"):
        reverse = max(0.0, *(-outcome.commands[:, 0].min() for outcome in outcomes))
        cells["Strongest reverse (m/s)"] = f"{reverse:.2f}"
    elif scenario != "door":
        walked = [np.hypot(*np.diff(o.path, axis=0).T[:2]).sum() for o in outcomes]
        cells["Mean distance (m)"] = f"{np.mean(walked):.1f}"
        cells["Falls, and with contact"] = (
            f"{sum(o.fell for o in outcomes)}, {sum(o.fell for o in touched)}"
        )
        cells["Runs recovering"] = sum(outcome.recovering.any() for outcome in outcomes)
        cells["Steps recovering"] = f"{share(outcomes, 'recovering'):.4f}"
        cells["Steps exceeded"] = f"{share(outcomes, 'exceeded'):.5f}"
    return cells


SCENARIOS = {  # the scenario, and its runs in each condition
    "room": (worlds.room, 300),
    "thrown": (worlds.thrown, 1000),
    "door": (worlds.door, 60),
    "corridor": (worlds.corridor, 10),
    "wall": (worlds.wall, 10),
    "bases": (worlds.thrown, 200),
}


def main():
    parser = options(__doc__)
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--methods", nargs="+", default=["shipped", "paper", "monitor"])
    parser.add_argument("--runs", type=int, help="in each condition")
    parser.add_argument("--first-seed", type=int, default=1000, help="tuning used those below")
    add_options(parser)
    arguments = parser.parse_args()
    for scenario in arguments.scenarios:
        make, runs = SCENARIOS[scenario]
        runs, first = 2 if arguments.quick else arguments.runs or runs, arguments.first_seed
        groups = {
            key: [(make, (seed, *more), seed, setup) for seed in range(first, first + count)]
            for key, (more, setup, count) in conditions(
                scenario, runs, arguments, overrides_of(arguments)
            ).items()
        }
        names = {"corridor": ["Width"], "bases": ["Base"]}.get(
            scenario, ["Method", "Extra delay (ms)", "Velocity"]
        )
        rows = [
            {**dict(zip(names, key, strict=True)), **summary(scenario, outcomes)}
            for key, outcomes in run_all(groups, arguments.jobs, scenario).items()
        ]
        print_table(make.__doc__, rows[0], [row.values() for row in rows])


if __name__ == "__main__":
    main()

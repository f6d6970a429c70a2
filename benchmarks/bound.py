"""What the bound costs at each `risk.stop`, how tight it is, and what the refinement gains."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks import barn, worlds
from benchmarks.calibration import calibrated
from benchmarks.common import BODY, GO2, STRICT, options, print_table, rate
from benchmarks.plants import QUIET
from benchmarks.trials import Setup, add_options, exceeded, plant_of, run_all, time_ratio
from benchmarks.walking import mean_distance
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.estimation.plan_monitor import Tally
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.sim.analytic_plants import ModelPlant
from pwa_safety_filter.sim.ground_truth import GroundTruth

NO_COMFORT = {"barrier.approach_time": 0, "barrier.standoff": 0, "barrier.deceleration": None}
LEVELS = {
    "0.4": {"risk.stop": 0.4},
    "0.15, as shipped": {},
    "0.05": {"risk.stop": 0.05},
    "`strict.yaml`": STRICT,
    "`strict.yaml`, no comfort": {**STRICT, **NO_COMFORT},
}
SEARCHES = {"Algorithm 1 alone": "heuristic", "With the refinement, as shipped": "refined"}
WEIGHTS = 1, 1, GO2["search.turn_weight"]
WIDTHS = (0.7, 0.85, 1.0, 1.2)
FIRST_SEED = 3000
# It takes a velocity at once and stands at a zero command, so its stop has no error.
KNOWN = {
    "robot.max_velocity": [1, 0.5, 1.5],
    "robot.footprint": BODY.vertices.ravel().tolist(),
    "noise.std": [0.02, 0.02, 0.02],
    "noise.stop.size": [1e-6] * 3,
    "noise.stop.quantiles": [0.5, 1, 0.1, 1],
}


def trade_off(arguments):
    setups = {name: Setup(overrides=own) for name, own in LEVELS.items()}
    through = barn.drive(arguments.barn, {"none": Setup("none"), **setups}, arguments)
    seeds = range(FIRST_SEED, FIRST_SEED + (1 if arguments.quick else 60))
    groups = {name: [(worlds.thrown, (k,), k, own) for k in seeds] for name, own in setups.items()}
    for name, setup in setups.items():
        for width in WIDTHS:
            groups[name, width] = [(worlds.corridor, (k, width), k, setup) for k in seeds[:4]]
    results, rows = run_all(groups, arguments.jobs, "risk.stop"), []
    for name in setups:
        own, thrown = barn.summary(name, through[name], through["none"]), results[name]
        passed = [sum(bool(one.arrival) for one in results[name, width]) for width in WIDTHS]
        runs = [*thrown, *through[name], *(one for w in WIDTHS for one in results[name, w])]
        touched = f"{sum(one.clearance <= 0 for one in runs)} of {len(runs)}"
        cells = own["Through, untouched"], own["Time over no filter's"], ", ".join(map(str, passed))
        tallies = exceeded(runs, "steps"), exceeded(runs, "stops")
        rows.append((name, *cells, f"{mean_distance(thrown):.1f}", touched, *tallies))
    widths = ", ".join(f"{width:g}" for width in WIDTHS)
    header = "`risk.stop`", "BARN: through", "BARN: time over no filter's"
    header += (
        f"Corridors of {widths} m: passed, of {len(seeds[:4])}",
        "Random commands: distance (m)",
    )
    header += "All runs: with contact", "Steps exceeded", "Stops exceeded"
    print_table("The walking Go2 at each risk of a stop", header, rows)


def refinement(arguments):
    setups = {name: Setup(overrides={"search.method": own}) for name, own in SEARCHES.items()}
    results, rows = barn.drive(arguments.barn, {"none": Setup("none"), **setups}, arguments), []
    for name in SEARCHES:
        runs = results[name]
        changes, solves = (
            np.vstack([it.changes for it in runs]),
            np.hstack([it.solves for it in runs]),
        )
        size = np.linalg.norm(changes * WEIGHTS, axis=1)[solves > 0].mean()
        aside = changes[:, 1] * (np.abs(changes[:, 1]) > 0.1)
        flips = np.mean(aside[1:] * aside[:-1] < 0)
        through = barn.summary(name, runs, results["none"])["Through, untouched"]
        figures = f"{np.mean(solves > 0):.0%}", f"{solves[solves > 0].mean():.1f}", f"{size:.3f}"
        rows.append((name, through, time_ratio(runs, results["none"]), *figures, f"{flips:.2%}"))
    header = "Search", "Through", "Time over no filter's", "Steps that search", "Their solves"
    header += "Their change of command (m/s)", "Steps that reverse a swerve"
    print_table("The search in BARN", header, rows)

    numbers = barn.numbers_of(arguments.barn, arguments)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        parts = pool.map(partial(both_searches, arguments.barn), numbers, runs)
        alone, refined = np.vstack(list(parts)).T
    better, worse = refined < 0.99 * alone, alone < 0.99 * refined
    row = len(alone), f"{better.mean():.1%}", f"{np.mean(1 - refined[better] / alone[better]):.0%}"
    header = "Corrected steps", "The refinement changes the command less", "By, in the mean", "More"
    print_table("Both searches on the same states", header, [(*row, f"{worse.mean():.1%}")])


def both_searches(folder, number, outcome):
    """Replay a run. Return how far each search changes the command, where both must (n, 2)."""
    world, sizes = {**GO2, **worlds.barn(folder, number).obstacles}, []
    filters = [
        SafetyFilter.from_parameters({**world, "search.method": it}) for it in SEARCHES.values()
    ]
    for pose, sent, change in zip(outcome.path, outcome.commands, outcome.changes, strict=False):
        results = [filter_.step(pose, sent - change) for filter_ in filters]
        for filter_ in filters:
            filter_.amend(sent)
        if all(result.iterations and result.guarantee for result in results):
            changes = np.array([result.command for result in results]) - (sent - change)
            sizes.append(np.linalg.norm(changes * WEIGHTS, axis=1))
    return np.reshape(sizes, (-1, 2))


class StandingPlant(ModelPlant):
    """The filter's model, with noise only while the command is not zero."""

    def _move(self, command, duration):
        self._push = self._push * command.any()
        super()._move(command, duration)


def pushed(parameters, base, seeds):
    """Push along a wall for one horizon from each seed. Return the contacts and the tally."""
    filter_ = SafetyFilter.from_parameters(
        {**parameters, "obstacles.wall.halfspaces": [0, -1, -0.5]}
    )
    plant = plant_of(Setup(plant=base)) if base else StandingPlant(filter_.config)
    judge, contacts, tally = GroundTruth(filter_.obstacles, BODY), 0, Tally()
    for seed in seeds:
        filter_.reset()
        plant.reset((0, 0.5 - 0.155 - 1.3 * filter_.side_margin - 0.02, 0), seed)
        path = []
        for _ in range(round(filter_.config.risk.horizon / filter_.period)):
            path += plant.advance(filter_.step(plant.pose, (1, 0.5, 0)).command, filter_.period)
        contacts, tally = (
            contacts + (judge.clearance(np.array(path)) <= 0),
            tally + filter_.checked_steps,
        )
    return contacts, tally


def tightness(arguments):
    with tempfile.TemporaryDirectory() as folder:
        path = calibrated(Setup(plant=QUIET), 5 if arguments.quick else 30, 0, folder, "student_t")
        robots = {
            "Known Gaussian noise": (KNOWN, None),
            "A calibrated simple base": (read_parameter_file(path), QUIET),
        }
    runs, rows = 200 if arguments.quick else 2000, []
    for name, (robot, base) in robots.items():
        for epsilon in (0.9, 0.3):
            risk = {
                "risk.epsilon": epsilon,
                "risk.horizon": 1,
                "risk.stop": 0.5,
                "risk.max_widening": 1,
            }
            parameters = {**robot, **STRICT, **NO_COMFORT, **risk, "risk.late_tick": 0}
            with ProcessPoolExecutor(arguments.jobs) as pool:
                parts = np.array_split(np.arange(runs), arguments.jobs)
                contacts, tallies = zip(
                    *pool.map(partial(pushed, parameters, base), parts), strict=True
                )
            step_risk = SafetyFilter.from_parameters(
                {**parameters, "keep_in.points": [0, 0, 9, 0, 0, 9]}
            ).step_risk
            share = f"{sum(tallies, Tally()).share:.4f}"
            rows.append((name, epsilon, rate(sum(contacts), runs), f"{step_risk:.4f}", share))
    header = (
        "Plant",
        "ε over 1 s",
        f"Share of {runs} runs with a contact",
        "`step_risk`",
        "Share of steps exceeded",
    )
    print_table("The strict bound, by Monte Carlo", header, rows)


def main():
    parts = {"trade-off": trade_off, "tightness": tightness, "refinement": refinement}
    parser = options(__doc__)
    parser.add_argument("barn", help="the folder of cylinders.csv and paths.csv")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    add_options(parser)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments)


if __name__ == "__main__":
    main()

"""The walking MuJoCo Go2 under the shipped filter, the paper's, and a zone monitor."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from benchmarks.common import GO2, options, print_table
from benchmarks.monitor import ZoneMonitor
from pwa_safety_filter import SafetyFilter, Status
from pwa_safety_filter.cli.options import split_pair
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.judge import Judge
from pwa_safety_filter.sim.loop import run
from pwa_safety_filter.sim.planners import Reckless, Waypoints
from pwa_safety_filter.textfiles import parse_yaml

BODY = Body(np.array([(0.35, 0.155), (-0.35, 0.155), (-0.35, -0.155), (0.35, -0.155)]))
CONDITIONS = list(product((0.0, 0.06), (False, True)))  # extra delay, measured velocity
PAPER = {
    "robot.max_velocity": GO2["robot.max_velocity"],
    "robot.radius": BODY.arm,
    "noise.std": [0.03, 0.03, 0],
    "risk.epsilon": GO2["risk.epsilon"],
    "risk.horizon": GO2["risk.horizon"],
    "risk.allocation": "uniform",
    "barrier.swept": False,
    "search.method": "heuristic",
}


def room(rng):
    """An L-shaped room with two posts, and 12 s of reckless driving from its middle."""
    left, right, down, up = rng.uniform(1.4, 2.2, 4)
    x, y = rng.uniform(0.6, 1.0, 2)
    outline = [-left, -down, right, -down, right, y, x, y, x, up, -left, up]
    world = {"keep_in.points": outline}
    for name, bearing in (("a", rng.uniform(1.8, 3.4)), ("b", rng.uniform(4.2, 6.0))):
        centre = rng.uniform(0.9, 1.3) * np.array([np.cos(bearing), np.sin(bearing)])
        corners = rng.uniform(0, np.pi) + np.arange(4) * np.pi / 2
        post = centre + rng.uniform(0.04, 0.15) * np.column_stack(
            [np.cos(corners), np.sin(corners)]
        )
        world[f"obstacles.{name}.points"] = post.ravel().tolist()
    return world, (0, 0, rng.uniform(-np.pi, np.pi)), None, 12


def door(rng):
    """A door 0.85 m wide in a wall 2 m ahead; the start is a little off its axis."""
    world = {
        f"obstacles.{name}.points": [2, s * 0.425, 2.15, s * 0.425, 2.15, s * 4, 2, s * 4]
        for name, s in (("left", 1), ("right", -1))
    }
    return world, (0, rng.uniform(-0.3, 0.3), rng.uniform(-0.3, 0.3)), (4, 0), 20


def wall(rng):
    """Full ahead at a wall for 12 s."""
    start = (rng.uniform(-0.2, 0.2), 0, rng.uniform(-0.05, 0.05))
    return {"obstacles.wall.halfspaces": [-1, 0, -2.5]}, start, None, 12


SCENARIOS = {"room": room, "door": door, "wall": wall}


class Outcome(NamedTuple):
    clearance: float
    arrival: float | None
    distance: float
    recovering: float  # share of steps
    gap: float  # mean clearance over the last 4 s
    chatter: float  # the strongest reverse command in that time, m/s
    backing: float  # the share of those steps that reverse at over 0.05 m/s


@cache
def plant(delay):
    return Go2Plant(delay)


def trial(scenario, method, delay, measured, seed, overrides=()):
    """Run one seeded trial."""
    world, start, goal, duration = SCENARIOS[scenario](np.random.default_rng(seed))
    guard = SafetyFilter.from_parameters(
        {**(PAPER if method == "paper" else {**GO2, **dict(overrides)}), **world}
    )
    judge, period = Judge(guard.obstacles, BODY), guard.period
    planner = {
        "room": Reckless(guard.settings, seed),
        "door": Waypoints(guard.settings, [goal or (0, 0)]),
        "wall": lambda time, pose: np.array([1.0, 0, 0]),
    }[scenario]
    plant(delay).reset(start, seed)
    guard = ZoneMonitor(judge) if method == "monitor" else guard
    record = run(guard, plant(delay), planner, duration, period, measured=measured, goal=goal)
    last = round(4 / period)
    return Outcome(
        judge.clearance(record.path),
        record.arrival,
        np.linalg.norm(np.diff(record.poses, axis=0)[:, :2], axis=1).sum(),
        np.mean([result.status == Status.RECOVERING for result in record.results]),
        np.mean([judge.clearance(pose[None]) for pose in record.poses[-last:]]),
        max(0.0, *(-result.command[0] for result in record.results[-last:])),
        np.mean([result.command[0] < -0.05 for result in record.results[-last:]]),
    )


def summary(scenario, outcomes):
    """Return the column names and values that matter in a scenario."""
    clearance, arrival, distance, recovering, gap, chatter, backing = zip(*outcomes, strict=True)
    cells = {
        "Runs": len(outcomes),
        "With contact": sum(value <= 0 for value in clearance),
        "Least clearance (m)": f"{min(clearance):.3f}",
    }
    if scenario == "room":
        cells["Mean speed (m/s)"] = f"{np.mean(distance) / 12:.2f}"
        cells["Steps recovering"] = f"{np.mean(recovering):.1%}"
    elif scenario == "door":
        times = [time for time in arrival if time is not None]
        cells["Goals reached"] = len(times)
        cells["Mean time (s)"] = f"{np.mean(times):.1f}" if times else "-"
    else:
        cells["Settled gap, mean and most (m)"] = f"{np.mean(gap):.3f}, {max(gap):.3f}"
        cells["Steps backing"] = f"{np.mean(backing):.1%}"
        cells["Strongest reverse (m/s)"] = f"{max(chatter):.2f}"
    return cells


def main():
    parser = options(__doc__)
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--methods", nargs="+", default=["shipped", "paper", "monitor"])
    parser.add_argument("--runs", type=int, default=300, help="room runs in each condition")
    parser.add_argument("--first-seed", type=int, default=1000, help="tuning used those below")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("-p", nargs="+", default=[], metavar="NAME:=VALUE")
    arguments = parser.parse_args()
    runs = 6 if arguments.quick else arguments.runs
    overrides = [(n, parse_yaml(v, n)) for n, v in (split_pair(p, "-p") for p in arguments.p)]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for scenario in arguments.scenarios:
            groups = {}
            for method, (delay, measured) in product(arguments.methods, CONDITIONS):
                if measured and method != "shipped":
                    continue  # the others use no velocity
                count = runs // {"room": 1, "door": 5, "wall": 30}[scenario]
                count = max(count // 5 if method != "shipped" and scenario == "room" else count, 2)
                groups[method, delay, measured] = [
                    pool.submit(trial, scenario, method, delay, measured, seed, overrides)
                    for seed in range(arguments.first_seed, arguments.first_seed + count)
                ]
            for future in tqdm([f for group in groups.values() for f in group], desc=scenario):
                future.result()
            rows = [
                {
                    "Method": method,
                    "Extra delay (ms)": round(delay * 1000),
                    "Velocity": "-" if method != "shipped" else "measured" if measured else "poses",
                    **summary(scenario, [future.result() for future in group]),
                }
                for (method, delay, measured), group in groups.items()
            ]
            print_table(SCENARIOS[scenario].__doc__, rows[0], [row.values() for row in rows])


if __name__ == "__main__":
    main()

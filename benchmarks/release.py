"""A step's time against another checkout's, each with its own shipped Go2 and in its own loop."""

import json
import logging
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from tqdm import tqdm

from benchmarks import worlds
from benchmarks.buildings import RawMap
from benchmarks.common import CONFIG, GO2, options, print_table
from benchmarks.course import COURSE, STD, STEPS, drive
from benchmarks.trials import go2
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.planners import Reckless

# Run in the checkout that is timed, so it may use the released interface only.
SERVER = """
import json, logging, sys, time
from pwa_safety_filter import SafetyFilter
logging.disable()
for line in sys.stdin:
    kind, *values = json.loads(line)
    if kind == "step":
        started = time.thread_time()
        command = filter_.step(*values).command
        print(json.dumps([command, time.thread_time() - started]), flush=True)
    else:
        filter_ = SafetyFilter.from_file(values[0], values[1])
"""


class Remote:
    """A filter in another process. `seconds` is the CPU time of each of its steps."""

    def __init__(self, checkout):
        self._process = subprocess.Popen(
            [sys.executable, "-c", SERVER],
            cwd=checkout,
            env={**os.environ, "PYTHONPATH": ""},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.seconds = []

    def build(self, files, parameters):
        print(json.dumps(["build", files, parameters]), file=self._process.stdin, flush=True)

    def reset(self):
        """Each run builds a new one."""

    def step(self, pose, nominal, velocity=None):
        print(json.dumps(["step", pose, nominal]), file=self._process.stdin, flush=True)
        command, seconds = json.loads(self._process.stdout.readline())
        self.seconds.append(seconds)
        return SimpleNamespace(command=command)

    def close(self):
        self._process.communicate()


def walk(remote, scenario, seed):
    remote.build(["config/quadruped.yaml"], scenario.obstacles)
    go2(0.0).reset(scenario.start, seed)
    planner = scenario.planner(filter_config({**GO2, "map.topic": "none"}))
    run(remote, go2(0.0), planner, min(scenario.duration, 20), 0.1, goal=scenario.goal)


def track(remote, _, seed):
    remote.build([], COURSE)
    errors = np.random.default_rng(seed).normal(0, STD, (STEPS, 3))
    drive(lambda pose, nominal: remote.step(pose, nominal).command, errors)


def in_building(path, raw, seed):
    start = raw.start(np.random.default_rng(seed))
    return worlds.Scenario(
        {"map.file": str(path.absolute())}, start, lambda s: Reckless(s, seed), 20
    )


def main():
    parser = options(__doc__)
    parser.add_argument("checkout", type=Path, help="of the release to compare with")
    parser.add_argument("barn", type=Path, help="the folder of cylinders.csv and paths.csv")
    parser.add_argument("maps", nargs="*", type=Path, help="Nav2 map YAML files")
    arguments = parser.parse_args()
    logging.disable()
    count, numbers = 3 if arguments.quick else 12, list(worlds.barn_worlds(arguments.barn))
    spread = numbers[:: max(len(numbers) // count, 1)]
    places = {"BARN": (walk, [worlds.barn(arguments.barn, number) for number in spread])}
    for path in arguments.maps:
        raw = RawMap(path)
        places[path.stem] = walk, [in_building(path, raw, seed) for seed in range(count)]
    places["The paper's robot, 13 obstacles"] = track, [None] * (5 * count)
    remotes, rows = (Remote(arguments.checkout), Remote(CONFIG.parent)), []
    for name, (move, scenarios) in places.items():
        for seed, scenario in enumerate(tqdm(scenarios, desc=name, disable=None)):
            for remote in remotes:
                move(remote, scenario, seed)
        old, new = (np.array([np.mean(r.seconds), np.percentile(r.seconds, 99)]) for r in remotes)
        times = (" / ".join(f"{value:.0f}" for value in pair * 1e6) for pair in (old, new))
        rows.append((name, *times, " / ".join(f"{ratio:.2f}" for ratio in new / old)))
        for remote in remotes:
            remote.seconds = []
    for remote in remotes:
        remote.close()
    header = "Where", "The other checkout (us)", "This one (us)", "This over the other"
    print_table("Mean / p99 of a step's CPU time", header, rows)


if __name__ == "__main__":
    main()

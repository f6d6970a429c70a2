"""The refined search against a MIQP solver, and the time of a step against its peers."""

import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from tqdm import tqdm, trange

from benchmarks.common import CORRIDOR, options, print_table, samples_parameters
from benchmarks.course import AS_IN_THE_PAPER, COURSE, LIMIT, STD, STEPS, cost, drive, heights
from benchmarks.speed import peers
from pwa_safety_filter import SafetyFilter, Status


def shipped(parameters):
    step = SafetyFilter.from_parameters(parameters).step
    return lambda pose, nominal: step(pose, nominal).command


def exactness(count):
    """Random states within 0.4 m of an obstacle, with random commands."""
    rng, rows = np.random.default_rng(0), []
    poses = rng.uniform((0, -2.5, -np.pi), (12.5, 2.5, np.pi), (20 * count, 3))
    poses = poses[(heights(poses) > 0) & (heights(poses) < 0.4)][:count]
    for swept in (False, True):
        parameters = {**COURSE, **AS_IN_THE_PAPER, "barrier.swept": swept}
        filter_ = SafetyFilter.from_parameters({**parameters, "search.max_iterations": 10_000})
        solver, gaps, solves, infeasible, disputed = peers.miqp(swept), [], [], 0, 0
        for pose in tqdm(poses, desc="exactness"):
            nominal = rng.uniform(-LIMIT, LIMIT, 3).tolist()
            result, answer = filter_.step(pose, nominal), solver(pose, nominal)
            solves.append(result.iterations)
            infeasible += answer is None
            disputed += (answer is None) != (result.status == Status.RECOVERING)
            if answer is not None:
                best = cost(answer, nominal)
                gaps.append(abs(cost(result.command, nominal) - best) / max(best, 1))
        corrected = np.count_nonzero(solves)
        rows.append(
            (swept, count, corrected, infeasible, disputed, f"{max(gaps):.0e}", max(solves))
        )
    header = (
        "Swept",
        "States",
        "Solver needed",
        "Infeasible",
        "Disputed",
        "Largest cost gap",
        "Most solves",
    )
    print_table(exactness.__doc__, header, rows)


def timed_runs(methods, runs, errors_of, **drive_options):
    """Run the methods in turn, each in its own closed loop. Return (seconds, corrected) by name."""
    records = defaultdict(list)
    for run in trange(-1, runs, desc="timing"):  # the first run warms up
        errors = errors_of(run + 1)
        for name, method in methods.items():

            def step(pose, nominal, method=method, record=records[name] if run >= 0 else []):
                started = time.perf_counter()
                command = method(pose, nominal)
                elapsed = time.perf_counter() - started
                command = (0, 0, 0) if command is None else command
                record.append((elapsed, cost(command, nominal) > 1e-4))
                return command

            drive(step, errors, **drive_options)
    return {name: np.array(record).T for name, record in records.items()}


def gaussian(steps):
    return lambda seed: np.random.default_rng(seed).normal(0, STD, (steps, 3))


def speed(runs):
    methods = {
        "This filter, defaults": shipped(COURSE),
        "This filter, the paper's settings": shipped({**COURSE, **AS_IN_THE_PAPER}),
        "cvxpy + QPALM": peers.paper_pipeline(),
        "Gurobi MIQP": peers.miqp(),
        "cbfpy": peers.cbfpy_filter(),
    }
    rows, ours = [], None
    for name, (seconds, corrected) in timed_runs(methods, runs, gaussian(STEPS)).items():
        means = np.array([seconds.mean(), seconds[corrected > 0].mean()])
        ours = means if ours is None else ours
        times = np.array([means[0], *np.percentile(seconds, (50, 99, 100)), means[1]]) * 1e6
        ratios = (f"{ratio:.1f}" for ratio in means / ours)
        rows.append((name, *(f"{t:.0f}" for t in times), f"{corrected.mean():.0%}", *ratios))
    header = ("Method", "Mean", "Median", "p99", "Max", "Mean, corrected", "Corrected")
    print_table("A step, in microseconds", (*header, "Ratio", "Ratio, corrected"), rows)


def sample_counts(runs):
    """The paper's corridor at epsilon 0.9, with margins from samples."""
    corridor = {name: value for name, value in COURSE.items() if "obstacles" not in name}
    corridor.update({**CORRIDOR, **AS_IN_THE_PAPER, "risk.epsilon": 0.9, "risk.horizon": 2})
    with tempfile.TemporaryDirectory() as folder:
        methods = {
            count: shipped({**corridor, **samples_parameters(gaussian(count)(0), Path(folder))})
            for count in (254, 108_430)
        }
    records = timed_runs(methods, 20 * runs, gaussian(20), policy=lambda k, pose: (0.2, 1, 0))
    medians = {count: np.median(seconds) for count, (seconds, _) in records.items()}
    rows = [(n, f"{t * 1e6:.0f}", f"{t / medians[254]:.2f}") for n, t in medians.items()]
    print_table(sample_counts.__doc__, ("Samples", "Median step (us)", "Ratio"), rows)


def main():
    parts = {"exactness": (exactness, 2000), "speed": (speed, 30), "samples": (sample_counts, 30)}
    parser = options(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for part, size in map(parts.get, arguments.parts):
        part(size // 10 if arguments.quick else size)


if __name__ == "__main__":
    main()

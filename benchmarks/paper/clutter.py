"""Thirteen obstacles: the paths, the heuristic's suboptimality, and the bound for every noise."""

import tempfile
from pathlib import Path

import numpy as np
from tqdm import tqdm, trange

from benchmarks.common import print_table, rate, samples_parameters
from benchmarks.course import AS_IN_THE_PAPER, COURSE, STD, STEPS, cost, drive, heights, tracking
from benchmarks.paper import corridor
from pwa_safety_filter import SafetyFilter, Status
from pwa_safety_filter.model.disturbance import noise_model
from pwa_safety_filter.visualization import plots


def filtered(filter_, errors):
    return drive(lambda pose, nominal: filter_.step(pose, nominal).command, errors)


def path_planning(share, output):
    heuristic, exact = (
        SafetyFilter.from_parameters({**COURSE, **AS_IN_THE_PAPER, **search})
        for search in ({"search.method": "heuristic"}, {"search.max_iterations": 10_000})
    )
    figure, axes = plots.map_figure(heuristic, (-0.5, -2.4, 12.7, 2.3))
    rng, runs, touched, costs, stuck = np.random.default_rng(3), max(int(30 * share), 3), 0, [], 0
    for run in trange(runs, desc="13 obstacles"):
        errors = rng.normal(0, STD, (STEPS, 3))
        poses = filtered(heuristic, errors)
        touched += heights(poses).min() < 0
        axes.plot(
            *poses.T[:2], color=plots.SAFE, alpha=0.4, lw=0.8, label="_" if run else "Algorithm 1"
        )
        # As in the paper, the costs are compared along the unfiltered path, where it is safe.
        free = drive(lambda pose, nominal: nominal, errors)[:-1]
        for k in np.flatnonzero(heights(free) >= 0):
            nominal = tracking(k, free[k])
            results = [filter_.step(free[k], nominal) for filter_ in (heuristic, exact)]
            stuck += results[0].status == Status.RECOVERING
            costs.append([cost(result.command, nominal) for result in results])
    axes.axhline(0, color=plots.UNSAFE, linestyle="--", label="reference")
    plots.finish(axes, f"{runs} simulated runs of {STEPS} steps")
    figure.savefig(output / "paths.png")
    found, best = np.transpose(costs)
    excess = (found - best) / np.maximum(best, 1e-12)
    real = best >= 1e-2
    rows = [
        ("Runs with a contact", "none shown", f"{touched} of {runs}: {rate(touched, runs)}"),
        (
            "Corrections within 1e-7 of the optimum",
            "0.90",
            rate((excess[real] < 1e-7).sum(), real.sum()),
        ),
        ("All steps within 1e-7", "over 0.99", rate((excess < 1e-7).sum(), len(excess))),
        ("Largest relative suboptimality", 16.81, f"{excess[real].max():.2f}"),
        ("Steps with no feasible assignment", "-", stuck),
    ]
    print_table("Thirteen obstacles", ("Measure", "Paper", "Here"), rows)


def every_noise(share, output):
    rng, rows = np.random.default_rng(4), []
    runs = int(20_000 * share), int(1000 * share)
    laws = {
        "Gaussian": {},
        "Laplace": {"noise.model": "laplace"},
        "t(3)": {"noise.model": "student_t", "noise.dof": 3},
        "100,000 samples of t(3)": {"noise.model": "student_t", "noise.dof": 3},
    }
    for name, law in tqdm(laws.items(), desc="every noise"):
        cells = []
        for in_clutter, count in enumerate(runs):

            def build(noise, in_clutter=in_clutter):
                if in_clutter:
                    return SafetyFilter.from_parameters({**COURSE, **noise})
                return corridor.corridor(0.1, allocation="adaptive", **noise)

            filter_ = build(law)
            truth = noise_model(filter_.config)
            if "samples" in name:
                with tempfile.TemporaryDirectory() as folder:
                    filter_ = build(samples_parameters(truth.draw(rng, 100_000), Path(folder)))
            if in_clutter:
                paths = (filtered(filter_, truth.draw(rng, STEPS)) for _ in range(count))
                events = sum(heights(poses).min() < 0 for poses in paths)
            else:
                errors = truth.draw(rng, count * corridor.STEPS)[:, 1].reshape(count, -1)
                events = corridor.exits(corridor.following(filter_), errors)
            cells.append(rate(events, count))
        rows.append((name, *cells))
    header = "Noise", f"Corridor, {runs[0]} runs", f"13 obstacles, {runs[1]} runs"
    print_table("The default allocation at ε = 0.1", header, rows)

"""The corridor: Tables I and II, the feasibility map and the heavy tails."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from tqdm import tqdm

from benchmarks.common import CORRIDOR, print_table, rate
from benchmarks.paper import baselines
from benchmarks.paper.baselines import HALF_WIDTH, STEPS
from pwa_safety_filter import SafetyFilter, Status, core
from pwa_safety_filter.filters.point_robot import StraightLineDynamics
from pwa_safety_filter.sim.closed_loop import rate_interval
from pwa_safety_filter.visualization.plots import legend_below

STD, NOMINAL = 0.03, (0.2, 1.0, 0.0)
EPSILONS = (0.2, 0.1, 0.01, 0.001)
TABLE_I = {
    "Cosner": (0.0036, 0.0002, None, None),
    "Fushimi, a = 20": (0.0434, 0.0132, 0, None),
    "Fushimi, a = 35": (0.0602, 0.0276, 0.0014, 0),
    "Fushimi, a = 50": (0.0544, 0.0278, 0.0024, 0.0002),
    "Uniform": (0.0766, 0.0374, 0.0046, 0.0002),
    "Adaptive": ("-",) * 4,
}
TABLE_II = {  # epsilon: samples, then the conformal, scenario and the paper's own exit rates
    0.9: (254, 0.164, 0.058, 0.436),
    0.5: (2580, 0.058, 0.004, 0.206),
    0.1: (108_430, "not run", 0, 0.038),
}


def corridor(epsilon, std=STD, allocation="uniform", **more):
    parameters = {**CORRIDOR, "robot.max_velocity": [5, 5, 5], "noise.std": [0, std, 0]}
    parameters.update({"risk.epsilon": epsilon, "risk.horizon": 2, "risk.allocation": allocation})
    return SafetyFilter.from_parameters({**parameters, **more})


def from_samples(samples, epsilon, confidence):
    """The layer under SafetyFilter, which takes a fresh data set without a file."""
    return core.BarrierFilter(
        core.Barrier([([[0, side, 0]], [-HALF_WIDTH]) for side in (1, -1)]),
        StraightLineDynamics(0.1),
        core.InputSet([-5] * 3, [5] * 3),
        core.Samples(np.outer(samples, (0, 1, 0))),
        core.Risk(epsilon, STEPS, confidence, "uniform"),
    )


def following(filter_):
    """Return the next mean y as a function of y. The heading stays zero, and x never matters."""
    return lambda y: y + 0.1 * filter_.step((0, y, 0), NOMINAL).command[1]


def exits(mean_after, errors):
    """Count the runs, one a row of errors, that leave the corridor."""
    count = 0
    for run in errors.tolist():
        y = 0.0
        for error in run:
            y = mean_after(y) + error
            if abs(y) > HALF_WIDTH:
                count += 1
                break
    return count


def exact_rate(mean_after, law=None):
    """Carry the density of y through the steps by quadrature, which has no sampling error."""
    law, edges = law or stats.norm(scale=STD), np.linspace(-HALF_WIDTH, HALF_WIDTH, 402)
    means = np.array([mean_after(y) for y in (edges[1:] + edges[:-1]) / 2])
    transition = np.diff(law.cdf(edges - means[:, None]))
    return 1 - np.linalg.matrix_power(transition, STEPS)[200].sum()


def table_one(share, output):
    runs, rows = int(5000 * share), []
    errors = np.random.default_rng(0).normal(0, STD, (runs, STEPS))
    for column, epsilon in enumerate(tqdm(EPSILONS, desc="Table I")):
        rivals = [baselines.cosner(epsilon, STD)]
        rivals += [baselines.fushimi(epsilon, STD, a) for a in (20, 35, 50)]
        methods = [*map(baselines.following, rivals)]
        methods += [following(corridor(epsilon, allocation=a)) for a in ("uniform", "adaptive")]
        for (name, printed), method in zip(TABLE_I.items(), methods, strict=True):
            found = ["infeasible"] * 2
            if not np.isnan(method(0.0)):
                found = [rate(exits(method, errors), runs), f"{exact_rate(method):.5f}"]
            rows.append(
                (
                    epsilon,
                    name,
                    "infeasible" if printed[column] is None else printed[column],
                    *found,
                )
            )
    print_table("Table I", ("ε", "Method", "Paper", f"{runs} runs", "Quadrature"), rows)


def feasibility(share, output):
    def fushimi_works(epsilon, std):
        return any(baselines.fushimi(epsilon, std, a)(0.0) >= 0 for a in np.geomspace(1, 300, 200))

    works = {
        "this filter": lambda e, s: (
            corridor(e, s).step((0, 0, 0), NOMINAL).status != Status.RECOVERING
        ),
        "Fushimi, best a": fushimi_works,
        "Cosner": lambda e, s: baselines.cosner(e, s)(0.0) >= 0,
    }
    epsilons, limits = np.unique([*np.geomspace(1e-4, 0.9, int(30 * share) + 2), *EPSILONS]), {}
    figure = Figure(figsize=(6, 3.6), constrained_layout=True)
    axes = figure.subplots()
    for name, test in tqdm(works.items(), desc="feasibility"):
        for epsilon in epsilons:
            low, high = 0.0, 0.5
            while high - low > 1e-4:
                middle = (low + high) / 2
                low, high = (middle, high) if test(epsilon, middle) else (low, middle)
            limits[name, epsilon] = low
        axes.fill_between(epsilons, [limits[name, e] for e in epsilons], label=name)
    axes.set(
        xscale="log",
        xlabel="ε",
        ylabel="\N{GREEK SMALL LETTER SIGMA} (m)",
        title="Feasible from the centre line",
    )
    legend_below(axes, 3)
    figure.savefig(output / "feasibility.png")
    rows = [(name, *(f"{limits[name, e]:.3f}" for e in EPSILONS)) for name in works]
    print_table("The largest feasible deviation (m)", ("ε", *EPSILONS), rows)


def table_two(share, output):
    rng, runs, rows = np.random.default_rng(1), int(500 * share), []
    for epsilon, (count, *printed) in TABLE_II.items():
        found = np.zeros(3, dtype=int)
        for _ in tqdm(range(runs), desc=f"Table II, {count}"):
            samples, errors = rng.normal(0, STD, count), rng.normal(0, STD, (1, STEPS))
            methods = (
                baselines.following(baselines.conformal(samples, core.step_risk(epsilon, STEPS))),
                baselines.following(baselines.scenario(samples)),
                following(from_samples(samples, epsilon, 0.8)),
            )
            found += [exits(method, errors) for method in methods]
        for name, paper, events in zip(
            ("Conformal", "Scenario", "Uniform"), printed, found, strict=True
        ):
            rows.append((epsilon, count, name, paper, rate(events, runs)))
    print_table("Table II", ("ε", "Samples", "Method", "Paper", f"{runs} runs"), rows)


def heavy_tails(share, output):
    rng, runs, counts = np.random.default_rng(2), int(2000 * share), (2100, 5000, 15_000, 50_000)
    laws = {
        "Gaussian": core.Gaussian([STD]),
        "Laplace": core.Laplace([STD]),
        "t(8)": core.StudentT([STD], 8),
    }
    figure, rows = Figure(figsize=(6, 3.6), constrained_layout=True), []
    axes = figure.subplots()
    for shift, (name, law) in enumerate(laws.items()):
        found = [
            sum(
                exits(
                    following(from_samples(law.draw(rng, count)[:, 0], 0.1, 0.99)),
                    law.draw(rng, STEPS).T,
                )
                for _ in tqdm(range(runs), desc=f"{name}, {count}")
            )
            for count in counts
        ]
        rows.append((name, *(rate(events, runs) for events in found)))
        rates = np.divide(found, runs)
        bars = abs(np.transpose([rate_interval(events, runs) for events in found]) - rates)
        axes.errorbar(np.multiply(counts, 1.04**shift), rates, bars, marker="o", label=name)
    axes.axhline(0.1, color="black", linestyle="--", label="ε")
    axes.set(xscale="log", xlabel="samples", ylabel="exit rate", title="Margins from samples")
    axes.set_xticks(counts, map(str, counts))
    axes.minorticks_off()
    legend_below(axes, 4)
    figure.savefig(output / "heavy_tails.png")
    print_table(f"Heavy tails, {runs} runs", ("Samples", *counts), rows)

"""What the benchmarks share: files, options and Markdown tables."""

import argparse
from pathlib import Path

import numpy as np

from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.sim.closed_loop import rate_interval

CONFIG = Path(__file__).parents[1] / "config"
GO2 = read_parameter_file(CONFIG / "quadruped.yaml")
BODY = Footprint(np.array([(0.35, 0.155), (-0.35, 0.155), (-0.35, -0.155), (0.35, -0.155)]))
STRICT = read_parameter_file(CONFIG / "strict.yaml")
CORRIDOR = read_parameter_file(CONFIG / "maps" / "corridor.yaml")
CLUTTER = read_parameter_file(CONFIG / "maps" / "clutter.yaml")


def options(description):
    """Return a parser with --quick."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="few runs, to see that it works")
    return parser


def print_table(title, header, rows):
    """Print a table as the docs show it."""
    print(f"\n**{title.strip().rstrip('.')}**\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def samples_parameters(errors, folder):
    """Write errors (n, 3) to a file, and return the parameters that use it."""
    np.savetxt(folder / "samples.csv", errors, "%.7f", ",", header="x,y,yaw", comments="")
    return {"noise.model": "samples", "noise.samples_file": folder / "samples.csv"}


def rate(events, trials):
    """Return a frequency with its 95% interval."""
    low, high = rate_interval(events, trials)
    return f"{events / trials:.4f} ({low:.4f} to {high:.4f})"

"""Nav2 maps: loading, reckless driving judged against the raw image, and ten times the area."""

import logging
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage
from tqdm import trange

from benchmarks.common import GO2, options, print_table
from pwa_safety_filter import SafetyFilter, Status
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.planners import Reckless

DURATION = 20


class RawMap:
    """The image's cells that are not free, read without the package. The border counts too."""

    def __init__(self, path):
        self.keys = yaml.safe_load(path.read_text())
        self.image = np.asarray(Image.open(path.parent / self.keys["image"]).convert("L"))
        darkness = self.image / 255 if self.keys["negate"] else 1 - self.image / 255
        self.blocked = np.pad(darkness[::-1] > self.keys["free_thresh"], 1, constant_values=True)
        self.size = self.keys["resolution"]
        self.corner = np.array(self.keys["origin"][:2]) - self.size
        room = ndimage.distance_transform_edt(~self.blocked) * self.size
        # Starts are near walls, where there is something to hit. A turned map gets none.
        self.starts = np.argwhere((room > 0.6) & (room < 1.2) & (not self.keys["origin"][2]))

    def start(self, rng):
        cell = self.starts[rng.integers(len(self.starts))][::-1]
        return (*(self.corner + (cell + 0.5) * self.size), rng.uniform(-np.pi, np.pi))

    def gap(self, pose, half=(0.35, 0.155)):
        """Return a lower bound on the gap from the body to a blocked square, by separating axes."""
        at, reach = (pose[:2] - self.corner) / self.size, int(0.9 / self.size)
        column, row = np.maximum(at.astype(int) - reach, 0)
        cells = np.argwhere(self.blocked[row : row + 2 * reach, column : column + 2 * reach])
        offsets = (cells[:, ::-1] + (column, row) + 0.5 - at) * self.size
        cos, sin = np.cos(pose[2]), np.sin(pose[2])
        body = np.array([(cos, sin), (-sin, cos)])
        axes = np.vstack([np.eye(2), body])
        extents = abs(axes @ body.T) @ half + abs(axes).sum(1) * self.size / 2
        return (abs(offsets @ axes.T) - extents).max(1).min(initial=0.4)


def build(path):
    return SafetyFilter.from_parameters({**GO2, "map.file": path})


def _load(path):
    logging.disable()
    before, started = peak_megabytes(), time.perf_counter()
    pieces = len(build(path).obstacles)
    return pieces, time.perf_counter() - started, peak_megabytes(), peak_megabytes() - before


def peak_megabytes():
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1000


def load(path):
    """Return pieces, seconds, peak MB and the MB that loading added, from a fresh process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_load, (path,))


def reckless(filter_, raw, seed):
    plant = LaggedPlant(filter_.config, 0.0)
    plant.reset(raw.start(np.random.default_rng(seed)), seed)
    return run(filter_, plant, Reckless(filter_.config, seed), DURATION, filter_.period)


def tiled(raw, folder):
    """Write the map two by five times over; the original keeps its place."""
    Image.fromarray(np.tile(raw.image, (2, 5))).save(folder / "tiled.pgm")
    (folder / "tiled.yaml").write_text(yaml.safe_dump({**raw.keys, "image": "tiled.pgm"}))
    return folder / "tiled.yaml"


def main():
    parser = options(__doc__)
    parser.add_argument("maps", nargs="+", type=Path, help="Nav2 map YAML files")
    arguments = parser.parse_args()
    logging.disable()
    loading, driving, scaling = [], [], []
    for path in arguments.maps:
        raw, (pieces, seconds, peak, added) = RawMap(path), load(path)
        cells = " x ".join(map(str, raw.image.shape[::-1]))
        loading.append((path.stem, cells, pieces, f"{seconds:.2f}", f"{peak:.0f}"))
        if len(raw.starts) < 100:
            continue
        with tempfile.TemporaryDirectory() as folder:
            large_path = tiled(raw, Path(folder))
            large_load, filters = load(large_path), (build(path), build(large_path))
        records, large = [], []
        for seed in trange(4 if arguments.quick else 50, desc=path.stem):
            records.append(reckless(filters[0], raw, seed))
            large += reckless(filters[1], raw, seed).step_seconds
        gaps = np.array([min(map(raw.gap, record.path)) for record in records])
        walked = [np.hypot(*np.diff(record.poses, axis=0).T[:2]).sum() for record in records]
        steps = np.concatenate([record.step_seconds for record in records]) * 1e3
        recovering = np.mean(
            [r.status == Status.RECOVERING for one in records for r in one.results]
        )
        driving.append(
            (
                path.stem,
                f"{(gaps <= 0).sum()} of {len(gaps)}",
                f"{gaps.min():.3f}",
                f"{np.mean(walked):.1f}, {min(walked):.1f}",
                f"{recovering:.2%}",
                " / ".join(f"{value:.2f}" for value in np.percentile(steps, (50, 99, 100))),
            )
        )
        ratios = np.mean(large) * 1e3 / steps.mean(), large_load[1] / seconds, large_load[3] / added
        scaling.append((path.stem, large_load[0], *(f"{ratio:.2f}" for ratio in ratios)))
    print_table("Loading", ("Map", "Cells", "Pieces", "Seconds", "Peak MB"), loading)
    header = "Map", "Runs with contact", "Least gap (m)", "Walked: mean, least (m)", "Recovering"
    print_table("Reckless driving", (*header, "Step: median / p99 / max (ms)"), driving)
    print_table(
        "Ten times the area", ("Map", "Pieces", "Mean step", "Load time", "Load memory"), scaling
    )


if __name__ == "__main__":
    main()

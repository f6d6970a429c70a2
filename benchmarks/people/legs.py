"""Tracks in a real recording of people's legs, from a scanner that stands still."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from benchmarks.common import print_table
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.logs.bag_storage import decoded, opened
from pwa_safety_filter.perception.source import Capture
from pwa_safety_filter.perception.tracking.motion_detector import RANGE
from pwa_safety_filter.visualization.plots import OBSTACLE, legend_below

CELL, STEADY, NEAR = 0.05, 0.3, 0.5
MOMENTS = 3


def follow(bag, robot):
    """Return each scan's time, returns and walkers."""
    own = {"sensors.laser.type": "scan", "sensors.laser.track": True}
    source, frames = SafetyFilter.from_parameters({**robot, **own}).sensors.sources["laser"], []
    with opened(bag) as reader:
        scans = [c for c in reader.connections if c.msgtype.endswith("LaserScan")]
        for connection, received, data in reader.messages(scans):
            time = (received - reader.start_time) * 1e-9
            capture = Capture(time, BodyPose(0.0, 0.0, 0.0), None, None)
            source.read(decoded(reader, data, connection.msgtype), capture)
            frames.append(
                (time, np.dot((1, 1j), source.state.latest.returns()[:2]), source.tracked())
            )
    return frames


def pairs(points):
    return np.column_stack([points.real, points.imag])


def report(bag, picture, robot):
    frames = follow(bag, robot)
    # The walls are found apart from the tracker: cells that have a return in many of all scans.
    cells = np.concatenate([np.unique(np.round(points / CELL)) for _, points, _ in frames])
    cells, counts = np.unique(cells, return_counts=True)
    walls = cells[counts >= STEADY * len(frames)] * CELL
    to_walls, paths, stray, loose, covered = cKDTree(pairs(walls)), defaultdict(list), 0, 0, 0
    for _, points, tracked in frames:
        apart = np.abs(points[to_walls.query(pairs(points))[0] > 0.2, None] - tracked.states[:, 0])
        loose, covered = loose + len(apart), covered + (apart < NEAR).any(1).sum()
        alone = tracked.states[~(apart < NEAR).any(0), 0]
        stray += np.count_nonzero(to_walls.query(pairs(alone))[0] < 0.3)
        for number, place in zip(tracked.numbers, tracked.states[:, 0], strict=True):
            paths[number].append(place)
    row = len(frames), len(paths), sum(map(len, paths.values())), stray, f"{covered / loose:.0%}"
    header = "Scans", "Tracks", "Their positions", "Of those, at a wall with nothing else near"
    print_table(__doc__, (*header, "Returns off the walls that a track covers"), [row])

    figure = Figure(figsize=(13, 5.6), dpi=80, constrained_layout=True)
    whole, *others = figure.subplots(1, 1 + MOMENTS, sharex=True, sharey=True)
    whole.plot(walls.real, walls.imag, ".", color=OBSTACLE, markersize=3, label="returns")
    whole.plot([], [], color="C3", label="tracks")
    legend_below(whole, 2)
    for path in paths.values():
        whole.plot(np.real(path), np.imag(path), color="C3", linewidth=0.7)
    whole.set(title="Walls, and every track", aspect="equal", xlabel="x (m)", ylabel="y (m)")
    for axes, part in zip(others, np.array_split(np.arange(len(frames)), MOMENTS), strict=True):
        time, points, tracked = frames[max(part, key=lambda k: len(frames[k][2].radii))]
        axes.plot(points.real, points.imag, ".", color=OBSTACLE, markersize=3)
        for (place, velocity), radius in zip(tracked.states, tracked.radii, strict=True):
            ring = place + radius * np.exp(1j * np.linspace(0, 2 * np.pi, 30))
            axes.plot(ring.real, ring.imag, color="C3")
            axes.arrow(place.real, place.imag, velocity.real, velocity.imag, color="C3", width=0.02)
        axes.set(title=f"{time:.0f} s: the scan, and 1 s ahead", aspect="equal", xlabel="x (m)")
    shown = pairs(np.concatenate([walls[np.abs(walls) < RANGE], *paths.values()]))
    low, high = shown.min(0) - 0.3, shown.max(0) + 0.3
    whole.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    figure.savefig(picture)

"""Show where the filter would have intervened in a recorded run, and why."""

from __future__ import annotations

import argparse
from collections import Counter
from itertools import groupby
from pathlib import Path

import numpy as np

from pwa_safety_filter.cli import options
from pwa_safety_filter.cli.terminal import stage
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.logs import read_log
from pwa_safety_filter.logs.bag_sensors import read_readings
from pwa_safety_filter.logs.replay import Tick, replay
from pwa_safety_filter.parameters.schema.sensors import sensors_on
from pwa_safety_filter.perception.ground_coverage import NO_DROPS
from pwa_safety_filter.perception.local_map.local_map import LEAST_RADIUS
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.visualization.local_map import MapTrace

# A log has no live map or covariance, and its poses are dated and differenced by the reader.
_AS_RECORDED = {
    "map.topic": None,
    "localisation.topic": None,
    "odom_twist": "ignore",
    "odom_stamps": "header",
}
_DRAWN_EVERY = 5  # ticks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    options.add_log(parser)
    options.add_configuration(parser)
    parser.add_argument("--scan", metavar="TOPIC", help="guard with this LaserScan of the bag")
    parser.add_argument("--cloud", metavar="TOPIC", help="guard with this PointCloud2 of the bag")
    parser.add_argument(
        "--depth",
        metavar="TOPIC",
        help="guard with this depth Image, and the camera_info beside it",
    )
    parser.add_argument("-o", "--output", type=Path, help="draw the run into this picture")


def run(arguments: argparse.Namespace) -> int:
    """Run it."""
    from tqdm import tqdm

    options.claim(arguments.output, arguments.force, options.PICTURES)
    own = {**sensors_on(arguments.scan, arguments.cloud, depth=arguments.depth), **_AS_RECORDED}
    filter_ = SafetyFilter.from_parameters({**options.parameters_of(arguments), **own})
    with stage("Reading the log"):
        log, sensors = read_log(*options.log_options(arguments)), filter_.config.sensors
    if sensors and log.bodies is None:
        raise InputError(
            f"{log.name} is a table, which has no readings of sensor {next(iter(sensors))}; give a "
            "bag, or leave the sensors out"
        )
    readings = read_readings(Path(log.name), sensors) if sensors else ()
    ticks, trace, covered_drops = [], MapTrace(), False
    judged = replay(log, FilterSnapshot(filter_, filter_.obstacles), readings)
    for tick in tqdm(judged, unit="tick", disable=None, leave=False):
        ticks.append(tick)
        covered_drops |= filter_.covers_drops
        is_drawn = arguments.output and len(ticks) % _DRAWN_EVERY == 0
        if is_drawn and filter_.sensors and not np.isnan(tick.pose[0]):
            trace.add(filter_.sensors.view, tick.pose, tick.odometry_pose)
    print(f"{'from (s)':>9} {'to (s)':>8}  {'status':14} {'change':>6} {'clearance':>9}  why")
    for word, group in groupby(ticks, lambda tick: tick.status):
        if word is not StatusWord.PASSED:
            print(_row(list(group), filter_.period))
    words = Counter(tick.status for tick in ticks)
    print(f"{len(ticks)} ticks: {', '.join(f'{n} {word}' for word, n in words.most_common())}")
    blockers = Counter(tick.reason for tick in ticks if tick.status is StatusWord.BLOCKED)
    for reason, count in blockers.most_common():
        print(f"Blocked for {count * filter_.period:.1f} s: {reason}.")
    if sensors and not covered_drops:
        print(f"{NO_DROPS}.")
    if arguments.output:
        from pwa_safety_filter.visualization import plots

        poses = np.array([tick.pose for tick in ticks]).reshape(-1, 3)
        path = poses[~np.isnan(poses[:, 0])]
        if not len(path):
            raise InputError(f"{log.name} has no usable pose to draw; see the table for the cause")
        window = plots.window_around(path, LEAST_RADIUS) if sensors else plots.window_around(path)
        figure, axes = plots.map_figure(filter_, window)
        plots.draw_local_map(axes, trace)
        plots.draw_run(axes, filter_, path, "recorded")
        # A tick with no pose is drawn where the robot was last seen, or first.
        seen = np.maximum(np.cumsum(~np.isnan(poses[:, 0])) - 1, 0)
        plots.mark_steps(axes, path[seen], [tick.status for tick in ticks])
        plots.finish(axes, f"Where the filter would have intervened in {Path(log.name).name}")
        figure.savefig(arguments.output)
        print(f"Wrote {arguments.output}")
    return 0


def _row(span: list[Tick], period: float) -> str:
    """Describe ticks of one status: the largest change, the least clearance, the main causes."""
    causes = Counter(cause for tick in span for cause in tick.why).most_common(3)
    change, clearance = max(t.change for t in span), min(t.clearance for t in span)
    figures = " " * 16 if np.isnan(change) else f"{change:6.2f} {clearance:9.2f}"
    return (
        f"{span[0].time:9.1f} {span[-1].time + period:8.1f}  {span[0].status:14} {figures}  "
        + ", ".join(cause for cause, _ in causes)
    )

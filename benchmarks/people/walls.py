"""Tracks in real laser logs of a moving robot, on raw odometry. Some are real passers-by."""

import numpy as np

from benchmarks.common import print_table
from benchmarks.lidar.recordings import CARMEN_NO_RETURN, read_carmen
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.geometry.se3 import BodyPose

CLOSE = 3.0


def report(folder, robot, most):
    rows = []
    for path in sorted(folder.glob("*.clf*")):
        log, counts = read_carmen(path), []
        own = {"sensors.laser.type": "scan", "sensors.laser.pose": [log.offset, 0, 0.3, 0, 0, 0]}
        sensors = SafetyFilter.from_parameters(
            {**robot, **own, "sensors.laser.track": True}
        ).sensors
        source, layout = sensors.sources["laser"], (-np.pi / 2, np.pi / 360)
        for time, pose, ranges in zip(
            log.times[:most], log.poses.tolist(), log.ranges, strict=False
        ):
            source.observe(ranges, *layout, BodyPose(*pose), time, 0.0, CARMEN_NO_RETURN)
            distances = np.abs(source.tracked().states[:, 0] - complex(*pose[:2]))
            counts.append((len(distances) > 0, (distances < CLOSE).any()))
        rows.append(
            (path.name.split(".")[0], len(counts), *(f"{s:.1%}" for s in np.mean(counts, 0)))
        )
    print_table(__doc__, ("Log", "Scans", "With a track", f"With one within {CLOSE:g} m"), rows)

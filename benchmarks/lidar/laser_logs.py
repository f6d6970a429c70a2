"""Real laser logs with no contact in them: the recorded motion is the nominal command."""

import numpy as np

from benchmarks.common import print_table
from benchmarks.lidar.recordings import CARMEN_NO_RETURN, read_carmen
from benchmarks.trials import BODY
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.perception.outline import Outline
from pwa_safety_filter.perception.stance import Stance

MOVING, KEPT = 0.05, 0.8


def steps(log, robot):
    """Yield each moving step's asked speed, the share of it that is kept, and the room there is.

    The room is from the body to the nearest return of that scan, by brute force.
    """
    period, body = np.median(np.diff(log.times)), Outline(BODY.vertices, 0.0)
    moves = np.diff(log.poses, axis=0) / np.diff(log.times)[:, None]
    moves[:, 2] = np.angle(np.exp(1j * np.diff(log.poses[:, 2]))) / np.diff(log.times)
    middle = log.poses[:-1, 2] + moves[:, 2] * np.diff(log.times) / 2
    ahead = moves[:, :2] @ (1, 1j) * np.exp(-1j * middle)
    moves[:, 0], moves[:, 1] = ahead.real, ahead.imag
    sensor = {"sensors.laser.type": "scan", "sensors.laser.pose": [log.offset, 0, 0.3, 0, 0, 0]}
    # Limits above all that was recorded, so that only the scan slows a step.
    limits = np.maximum(robot["robot.max_velocity"], np.abs(moves).max(0) / robot["robot.gain"])
    filter_ = SafetyFilter.from_parameters(
        {**robot, **sensor, "robot.max_velocity": limits, "model_check": False}
    )
    bearings = np.exp(1j * np.radians(np.arange(log.ranges.shape[1]) / 2 - 90))
    ticks = max(round(period / filter_.period), 1)
    for k, (pose, move) in enumerate(zip(log.poses.tolist(), moves, strict=False)):
        layout = -np.pi / 2, np.pi / 360
        filter_.observe_scan("laser", log.ranges[k], *layout, pose, 0.0, CARMEN_NO_RETURN)
        nominal = move / robot["robot.gain"]
        result = filter_.step(pose, nominal, moves[max(k - 1, 0)], window=period)
        filter_.amend(nominal)  # the robot did as it was recorded
        for _ in range(ticks - 1):
            filter_.hold()
            filter_.amend(nominal)
        if (speed := np.hypot(*move[:2])) > MOVING:
            ends = log.ranges[k] * bearings + log.offset
            room = body.gaps(np.array([ends.real, ends.imag]), Stance(0, 0, 0)).min()
            kept = np.dot(result.command[:2], nominal[:2]) / np.dot(nominal[:2], nominal[:2])
            yield move[0], kept, room, bool(filter_.explain().facets), bool(result.reason)


def report(folder, robot, most=None):
    rows = []
    for path in sorted(folder.glob("*.clf*")):
        log = read_carmen(path)
        log = log._replace(times=log.times[:most], poses=log.poses[:most])
        forward, kept, room, held, recovering = np.array(list(steps(log, robot))).T
        slowed = kept < KEPT
        by_points = slowed & (held + recovering > 0)
        causes = by_points.sum(), (by_points & (room < 0.3)).sum(), (slowed & ~by_points).sum()
        speed = f"{np.median(np.abs(forward)):.2f}"
        rows.append((path.name.split(".")[0], len(kept), speed, f"{1 - slowed.mean():.1%}", *causes))
    header = ("Log", "Moving steps", "Median speed (m/s)", "Keep 80% of their speed")
    header += ("Slowed by sensed points", "Of those, with a return within 0.3 m", "Slowed otherwise")
    print_table(__doc__, header, rows)

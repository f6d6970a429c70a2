"""Real laser logs with no contact in them: the recorded motion is the nominal command."""

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.common import BODY, print_table
from benchmarks.lidar.recordings import CARMEN_NO_RETURN, read_carmen
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se3 import BodyPose

MOVING, KEPT, CLOSE, TURNING = 0.05, 0.8, 0.3, 0.5


def motion(log):
    """Return the body-frame velocity from each scan to the next.

    The odometry stalls and catches up, so each is the median of five.
    """
    moves, yaws = np.diff(log.poses, axis=0), np.unwrap(log.poses[:, 2])
    ahead = moves[:, :2] @ (1, 1j) * np.exp(-0.5j * (yaws[1:] + yaws[:-1]))
    rates = np.column_stack([ahead.real, ahead.imag, np.diff(yaws)]) / np.diff(log.times)[:, None]
    return median_filter(rates, (5, 1))


def steps(log, robot):
    """Yield each moving step's velocity, the share that is kept, and the room around the body."""
    period, body, moves = np.median(np.diff(log.times)), Footprint(BODY.vertices, 0.0), motion(log)
    nominals = moves / robot["robot.gain"]
    own = {"sensors.laser.type": "scan", "sensors.laser.pose": [log.offset, 0, 0.3, 0, 0, 0]}
    # Limits above all that was recorded, so that only the scan slows a step.
    own["robot.max_velocity"] = np.maximum(robot["robot.max_velocity"], np.abs(nominals).max(0))
    filter_ = SafetyFilter.from_parameters({**robot, **own, "model_check": False})
    bearings = np.exp(1j * np.radians(np.arange(log.ranges.shape[1]) / 2 - 90))
    for k, (pose, nominal) in enumerate(zip(log.poses.tolist(), nominals, strict=False)):
        layout = -np.pi / 2, np.pi / 360
        filter_.observe_scan("laser", log.ranges[k], *layout, pose, 0.0, CARMEN_NO_RETURN)
        command = filter_.step(pose, nominal, moves[max(k - 1, 0)], window=period).command
        filter_.amend(nominal)  # the robot did as it was recorded
        for _ in range(round(period / filter_.period) - 1):
            filter_.hold()
            filter_.amend(nominal)
        if np.hypot(*moves[k, :2]) > MOVING:
            ends = log.ranges[k] * bearings + log.offset
            room = body.gaps(np.array([ends.real, ends.imag]), BodyPose(0, 0, 0)).min()
            yield *moves[k], np.dot(command[:2], nominal[:2]) / np.sum(nominal[:2] ** 2), room


def report(folder, robot, most=None):
    rows, everything = [], []
    for path in sorted(folder.glob("*.clf*")):
        log = read_carmen(path)
        log = log._replace(times=log.times[:most], poses=log.poses[:most])
        everything.append((path.name.split(".")[0], list(steps(log, robot))))
    for name, found in (*everything, ("All", [step for _, part in everything for step in part])):
        forward, _, turn, kept, room = np.transpose(found)
        left, causes = kept < KEPT, []
        share = f"{1 - left.mean():.1%}"
        for cause in (forward < 0, room < CLOSE, np.abs(turn) > TURNING, left):
            causes.append((left & cause).sum())
            left = left & ~cause
        rows.append((name, len(kept), f"{np.median(np.abs(forward)):.2f}", share, *causes))
    header = ("Log", "Moving steps", "Median speed (m/s)", "Keep 80% of their speed")
    header += ("The rest: reversing", "a return within 0.3 m", "turning at over 0.5 rad/s", "other")
    print_table(__doc__, header, rows)

"""Real clouds: what a step gets, against every point placed by scipy and measured by shapely."""

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from benchmarks.common import GO2, print_table
from benchmarks.lidar.recordings import as_message, read_cloud
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.pointcloud2 import decode

FOOTPRINT = np.reshape(GO2["robot.footprint"], (-1, 2))
REACH, BASE, READINGS = 1.5, GO2["perception.base_height"], 4


def compare(records, rng):
    """Put the body beside a random return, at a random tilt, with the sensor where it was.

    Return by how much the nearest capsule is nearer than the nearest point, the share of the
    points within reach that no capsule holds, and the numbers of those points and capsules.
    """
    points = np.column_stack([records[axis] for axis in "xyz"]).astype(float)
    points = points[np.isfinite(points).all(1) & points.any(1)]
    ranges = np.linalg.norm(points, axis=1)
    turn = Rotation.from_euler("xyz", angles := rng.uniform(-1, 1, 3) * (0.2, 0.2, np.pi))
    target = turn.apply(rng.choice(points[ranges <= np.percentile(ranges, 50)]))
    beside = rng.uniform(0.5, 1.2) * np.exp(1j * rng.uniform(0, 2 * np.pi))
    mount = (*((beside.real, beside.imag, 0.5) - target), *angles)
    body_pose = BodyPose(*rng.uniform(-50, 50, 3), *rng.uniform(-0.1, 0.1, 2))
    own = {"sensors.it.type": "pointcloud", "sensors.it.pose": list(map(float, mount))}
    filter_ = SafetyFilter.from_parameters({**GO2, **own, "terrain.enabled": False})
    for _ in range(READINGS):
        filter_.observe_points("it", decode(as_message(records)), body_pose[:3], tilt=body_pose[3:])
    ends, _, radii, _ = filter_.sensors.cover(filter_.sensors.view.obstacles, body_pose[:3], REACH)

    tilt = Rotation.from_euler("xyz", (body_pose.roll, body_pose.pitch, 0))
    placed = tilt.apply(turn.apply(points) + mount[:3] - (0, 0, BASE)) + (0, 0, BASE)
    within = (placed[:, 2] >= 0.1) & (placed[:, 2] <= 1.0) & (np.hypot(*placed.T[:2]) < REACH + 0.5)
    placed = placed[within, :2]
    body = shapely.Polygon(FOOTPRINT)
    gaps = shapely.distance(body, shapely.points(placed))
    wanted = (gaps > 0.022) & (gaps <= REACH)  # the rest is masked as the robot itself
    if not wanted.any() or gaps.min() < 0.05 or not len(radii):
        return compare(records, rng)
    segments = shapely.linestrings(np.stack([ends.real.T, ends.imag.T], axis=2))
    outside, targets = np.full(wanted.sum(), np.inf), placed[wanted] @ (1, 1j)
    for first, span, radius in zip(ends[0], ends[1] - ends[0] + 1e-15, radii, strict=True):
        offsets = targets - first
        outside = np.minimum(
            outside, np.abs(offsets - (offsets / span).real.clip(0, 1) * span) - radius
        )
    nearest = (shapely.distance(body, segments) - radii).min()
    return gaps[wanted].min() - nearest, np.mean(outside > 0), wanted.sum(), len(radii)


def report(folder, trials):
    rows = []
    for path in sorted([*folder.glob("*.pcd"), *folder.glob("*.ply")]):
        records, rng = read_cloud(path), np.random.default_rng(0)
        nearer, outside, points, pieces = np.array([compare(records, rng) for _ in range(trials)]).T
        spread = f"{nearer.min():.3f}, {np.median(nearer):.3f}, {nearer.max():.3f}"
        counts = f"{np.median(points):.0f}", f"{np.median(pieces):.0f}, {pieces.max():.0f}"
        rows.append(
            (
                path.stem,
                len(records),
                trials,
                *counts,
                f"{np.average(outside, weights=points):.2%}",
                spread,
            )
        )
    header = ("Cloud", "Points", "Poses", "In reach, median", "Capsules, median and most")
    header += ("Points in no capsule", "Nearest is nearer by (m): least, median, most")
    print_table(__doc__, header, rows)

"""The paper's path-planning experiment, on this project's 13 obstacles."""

import math

import numpy as np

from benchmarks.common import CLUTTER

STEPS, STD, LIMIT, EPSILON, PERIOD = 150, 0.03, 5.0, 0.1, 0.1
COURSE = {
    **CLUTTER,
    "robot.max_velocity": [LIMIT] * 3,
    "noise.std": [STD, STD, 0],
    "risk.epsilon": EPSILON,
    "risk.horizon": STEPS * PERIOD,
}
AS_IN_THE_PAPER = {"risk.allocation": "uniform", "barrier.swept": False}


def tracking(k, pose):
    """Follow a point that moves along y = 0 at 0.8 m/s, through whatever is there."""
    return 0.8 + 2 * (0.8 * PERIOD * k - pose[0]), -2 * pose[1], -pose[2]


def drive(step, errors, policy=tracking):
    """Run the paper's dynamics from the origin. `step` maps (pose, nominal) to a command."""
    poses = [(0.0, 0.0, 0.0)]
    for k, (ex, ey, _) in enumerate(np.asarray(errors).tolist()):
        x, y, yaw = poses[-1]
        vx, vy, wz = step(poses[-1], policy(k, poses[-1]))
        cos, sin = PERIOD * math.cos(yaw), PERIOD * math.sin(yaw)
        poses.append(
            (x + cos * vx - sin * vy + ex, y + sin * vx + cos * vy + ey, yaw + PERIOD * wz)
        )
    return np.array(poses)


def half_spaces():
    """Return each obstacle's unit normals and offsets, worked out apart from the package."""
    found = []
    for points in CLUTTER.values():
        ring = np.reshape(points, (-1, 2))
        normals = (np.roll(ring, -1, axis=0) - ring) @ [[0, -1], [1, 0]]
        normals *= np.sign(((ring - ring.mean(0)) * normals).sum(1))[:, None]
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        found.append((normals, (normals * ring).sum(1)))
    return found


def heights(poses):
    """Return h at each pose."""
    return np.min([(poses[:, :2] @ c.T - b).max(1) for c, b in half_spaces()], axis=0)


def cost(command, nominal):
    return math.dist(command, nominal) ** 2

"""What a lidar's odometry would say of a level body, worked out with scipy."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

LIDARS = [
    (0.3, 0.0, 0.0, 0.0, 0.0, 0.0),
    (0.3, 0.0, 0.1, math.pi, 0.0, 0.0),
    (0.28, -0.1, 0.2, 0.3, 1.2, -2.0),
]


def seen_from(pose, mount):
    """Return the position and the rotation of a frame that is mounted on a body at `pose`."""
    heading = Rotation.from_euler("z", pose[2])
    position = np.add((*pose[:2], 0.0), heading.apply(np.array(mount[:3], dtype=float)))
    return position, heading * Rotation.from_euler("xyz", mount[3:])


def fill(position, orientation, place):
    """Write what `seen_from` returned into a message's fields."""
    position.x, position.y, position.z = place[0].tolist()
    orientation.x, orientation.y, orientation.z, orientation.w = place[1].as_quat().tolist()

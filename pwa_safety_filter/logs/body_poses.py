"""The body's planar poses, from the recorded poses of the odometry's child frame."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import IDENTITY, Transform3D
from pwa_safety_filter.supervision.frames.extrinsics import IF_TILTED


def body_poses(
    rows: Array, mounts: Sequence[Transform3D | None], name: str, level: Transform3D = IDENTITY
) -> tuple[Array, Array]:
    """Return the body's (x, y, yaw), and its Placement's fields, for each row of those fields.

    A bad row, or no mount, gives NaN. `level` is the rotation that levels the odometry's frame.
    """
    poses, what = np.full((len(rows), 3), np.nan), f"{name}: the pose"
    bodies, failure = np.full((len(rows), 7), np.nan), None
    for i, (row, mount) in enumerate(zip(rows.tolist(), mounts, strict=True)):
        try:
            if mount is not None:
                body = level @ Transform3D.checked(row[:3], row[3:], what) @ mount.inverse()
                poses[i], bodies[i] = body.planar(what, IF_TILTED), body
        except InputError as error:
            failure = error
    if failure and np.isnan(poses).all():
        raise failure
    return poses, bodies

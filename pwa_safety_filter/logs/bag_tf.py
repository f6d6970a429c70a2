"""A bag's /tf and /tf_static, looked up as tf2 would have at the time."""

from __future__ import annotations

import math
from collections.abc import Mapping

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import IDENTITY, Transform3D
from pwa_safety_filter.logs.log import Series
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.stop import NoSuchFrame, StopRequired

Tree = Mapping[str, tuple[str, Series]]
"""As `Log.transforms`."""


def ancestry(tree: Tree, frame: str) -> list[str]:
    """Return a frame, its parent, and so on to the root."""
    frames = [frame]
    while frames[-1] in tree and tree[frames[-1]][0] not in frames:
        frames.append(tree[frames[-1]][0])
    return frames


def connected(tree: Tree, one: str, other: str) -> bool:
    """Tell whether two frames are in one tree."""
    return ancestry(tree, one)[-1] in ancestry(tree, other)


def locate(tree: Tree, target: str, source: str, now: float, timeout: float) -> Transform3D:
    """Return `source` in `target` by the newest transforms, or raise StopRequired."""
    if not connected(tree, target, source):
        raise NoSuchFrame(f"no transform from '{source}' to '{target}'", may_come=False)
    ups, downs = ancestry(tree, source), ancestry(tree, target)

    def in_shared(frames: list[str], others: list[str]) -> Transform3D:
        placement = IDENTITY
        for frame in (frame for frame in frames if frame not in others):
            series = tree[frame][1]
            i = series.index_at(now)
            if i < 0 or timeout < now - series.times[i] < math.inf:
                raise StopRequired(StatusWord.NO_TRANSFORM, f"no fresh transform for {frame}")
            row = series.rows[i].tolist()
            try:
                link = Transform3D.checked(row[:3], row[3:], f"the transform for {frame}")
            except InputError as error:
                raise StopRequired(StatusWord.NO_TRANSFORM, str(error)) from None
            placement = link @ placement
        return placement

    return in_shared(downs, ups).inverse() @ in_shared(ups, downs)

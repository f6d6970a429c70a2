"""Finds returns that travel with the body: from dirt on the window, a cable or a mast."""

from __future__ import annotations

import cmath
from collections import deque

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D

NEAR = 0.5
"""Only returns this near the sensor (m) are suspected."""
_CONTEXT = 0.9  # m from the sensor within which a surface can explain them
_SAME = 0.03  # m between two returns of one thing
_PATCH = 0.1  # m around a suspect within which the returns are judged together
_WINDOWS = 3  # so many earlier looks can explain a return, since a leg may have hidden one
_TRAVEL, _READINGS = 0.07, 5  # m and readings over which they must have kept their place


class AttachedReturns:
    """A return is attached if it keeps its place on the body while the body moves.

    A wall alongside does that too. But then some return around lies where one lay before, or one
    lies now where it lay, and so it is let off.
    """

    def __init__(self) -> None:
        self.found: Points = np.empty(0, complex)
        """The attached returns, in the body frame. They stay until they give no return."""
        self._suspects = self.found
        self._earlier: deque[Points] = deque(
            maxlen=_WINDOWS
        )  # near returns, in the odometry's frame
        self._start: BodyPose | None = None
        self._readings = 0

    def update(self, hits: Array, eye: Transform3D, pose: BodyPose) -> None:
        """Take a reading's obstacles (3, n) and the sensor's place, in the odometry's frame."""
        ranges = np.hypot(hits[0] - eye.x, hits[1] - eye.y)
        if not (ranges <= NEAR).any():
            self.found = self._suspects = self.found[:0]
            return
        places = hits[0] + 1j * hits[1]
        here = _thinned(_into_body(places[ranges <= _CONTEXT], pose))
        self.found = self.found[_near_any(self.found, here)]
        self._suspects = self._suspects[_near_any(self._suspects, here)]
        self._readings += 1
        if self._start and len(self._suspects):
            before, now = _from_body(self._suspects, self._start), _from_body(self._suspects, pose)
            moved = np.abs(now - before) >= _TRAVEL
            if self._readings < _READINGS or not moved.any():
                return
            was_there = _near_any(_from_body(here, pose), np.concatenate(self._earlier))
            is_still_there = _near_any(_into_body(_from_body(here, self._start), pose), here)
            around = np.abs(self._suspects[:, None] - here) <= _PATCH
            attached = self._suspects[moved & ~around.dot(was_there | is_still_there)]
            self.found = attached if len(attached) else self.found
        self._suspects = _thinned(_into_body(places[ranges <= NEAR], pose))
        self._earlier.append(_from_body(here, pose))
        self._start, self._readings = pose, 0

    def places(self, pose: BodyPose) -> Points:
        """Return `found` in the odometry's frame."""
        return _from_body(self.found, pose)


def _into_body(places: Points, pose: BodyPose) -> Points:
    return (places - complex(pose.x, pose.y)) * cmath.rect(1.0, -pose.yaw)


def _from_body(places: Points, pose: BodyPose) -> Points:
    return places * cmath.rect(1.0, pose.yaw) + complex(pose.x, pose.y)


def _thinned(places: Points) -> Points:
    """Return one place for each square of half of _SAME."""
    i, j = np.rint(places.view(float).reshape(-1, 2).T * (2 / _SAME)).astype(np.intp)
    return places[np.unique(i * 4096 + j, return_index=True)[1]]


def _near_any(places: Points, others: Points) -> Mask:
    near: Mask = (np.abs(places[:, None] - others) <= _SAME).any(1)
    return near

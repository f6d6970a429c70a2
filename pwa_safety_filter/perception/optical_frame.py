"""Tells a camera's optical frame from its mount, which users and simulators mix up."""

from __future__ import annotations

import math

from pwa_safety_filter.geometry.se3 import Transform3D

OPTICAL = Transform3D.of((0.0, 0.0, 0.0, -math.pi / 2, 0.0, -math.pi / 2))
"""The optical frame, with z ahead, x right and y down, in a mount with x ahead and z up."""


def looks_like_mount(frame: Transform3D) -> bool:
    """Tell whether a frame in the body frame has a level y axis, and a z axis that rises."""
    _, y_rises, z_rises = frame.rotation[2]
    return bool(z_rises > 0.05 and abs(y_rises) < 0.3)


def looks_optical(frame: Transform3D) -> bool:
    """Tell whether a frame in the body frame has a level x axis, and a y axis that falls."""
    x_rises, y_rises, _ = frame.rotation[2]
    return bool(y_rises < -0.3 and abs(x_rises) < 0.3)

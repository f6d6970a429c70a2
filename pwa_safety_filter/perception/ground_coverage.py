"""Where each sensor sees a flat floor, by the configuration alone, and what that protects."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.perception.cloud_source import CloudSource
from pwa_safety_filter.perception.optical_frame import OPTICAL, looks_optical
from pwa_safety_filter.perception.range_image import FieldOfView, pixels_of
from pwa_safety_filter.perception.source import Source

REACH = 5.0
"""The floor is looked at up to this far along each axis of the body frame, m."""
_STEP = 0.025  # m
AXIS = np.arange(-REACH, REACH + _STEP / 2, _STEP)
"""The x, and the y, of the places on the floor, m."""
_WIDEST_PINHOLE = math.radians(150)

NO_DROPS = "No sensor covers drops, so the robot can walk off a ledge or down stairs"


class Coverage(NamedTuple):
    """What one sensor sees of the ground."""

    sensor: str
    covers_drops: bool | None
    """None if only its readings can tell."""
    sentence: str
    floor: Mask | None = None
    """[i, j] is whether it sees the floor at (AXIS[i], AXIS[j]); None if that is not known."""


def coverage_of(source: Source) -> Coverage:
    """Work it out for a level body. What the body itself hides is left out."""
    config = source.config
    is_known = isinstance(source, CloudSource) and config.pose and config.field_of_view
    floor = _floor_in_view(source) if is_known else None

    def verdict(covers_drops: bool | None, text: str) -> Coverage:
        return Coverage(source.name, covers_drops, f"Sensor {source.name} {text}", floor)

    if cause := ruled_out(source):
        return verdict(False, cause)
    if floor is None:
        unset = (key for key in ("pose", "field_of_view") if not getattr(config, key))
        names = " and ".join(f"sensors.{source.name}.{key}" for key in unset)
        return verdict(None, f"covers drops if it sees the ground nearby; to tell, set {names}")
    ahead = AXIS[floor[:, len(AXIS) // 2] & (source.mount.x < AXIS)]
    sees = f"sees no ground ahead within {REACH:g} m"
    if len(ahead):
        nose = source.platform.body.outline((0.0, 0.0, 0.0))[:, 0].max()
        sees = f"sees the ground from {max(ahead[0] - nose, 0.0):.2f} m ahead of the body"
    if _sees_ground_ahead(source, floor):
        return verdict(True, f"{sees}, and covers drops")
    return verdict(False, f"{sees}, so it covers no drops; pitch it down")


def ruled_out(source: Source) -> str:
    """Say why a sensor covers no drops wherever it looks, to follow its name; else nothing."""
    rules = source.platform.rules
    if not source.config.enabled:
        return "is not enabled, so it covers no drops"
    if not isinstance(source, CloudSource):
        return f"is of the type {source.config.type}, which covers no drops"
    if not (rules and rules.config.terrain.enabled):
        return "covers no drops while terrain.enabled is false"
    return ""


def misgiving(source: Source) -> str:
    """Say if a depth image's `pose` seems to have the optical rotation, which it must not."""
    if not (source.NEEDS_CAMERA_INFO and source.config.pose):
        return ""
    if not (looks_optical(source.mount) and source.mount.rotation[0, 2] > 0.3):
        return ""
    return (
        f"sensors.{source.name}.pose puts the camera on its side, looking to the right; if that "
        "is the optical rotation, leave it out, since a depth image's pose has x ahead"
    )


def _beams(source: Source) -> Array:
    """Return the way (3, n) from the sensor to each place on the floor."""
    x, y = np.meshgrid(AXIS, AXIS, indexing="ij")
    beams: Array = np.array([x.ravel(), y.ravel(), np.zeros(x.size)]) - source.mount.origin
    return beams


def _floor_in_view(source: Source) -> Mask:
    assert source.config.field_of_view
    width, lowest, highest = source.config.field_of_view
    mount, beams = source.mount, _beams(source)
    is_camera = source.NEEDS_CAMERA_INFO
    if not is_camera and width < _WIDEST_PINHOLE and looks_optical(mount):
        mount, is_camera = mount @ OPTICAL.inverse(), True
    x, y, z = Transform3D(0.0, 0.0, 0.0, *mount[3:]).undo(beams)
    elevations = np.arctan2(z, x if is_camera else np.hypot(x, y))
    seen: Mask = (2 * np.abs(np.arctan2(y, x)) <= width + 0.01) & (mount.z > 0)
    seen &= (elevations >= lowest) & (elevations <= highest)
    seen &= np.linalg.norm(beams, axis=0) >= source.config.min_range
    return seen.reshape(len(AXIS), -1)


def _sees_ground_ahead(source: Source, floor: Mask) -> bool:
    """Apply the rule that the readings will be judged by."""
    beams, view = _beams(source).compress(floor.ravel(), axis=1), FieldOfView()
    if beams.size:
        ranges = np.linalg.norm(beams, axis=0)
        view.learn(pixels_of(beams, ranges), float(ranges.min()))
    return view.sees_ground_ahead(source.mount.z)

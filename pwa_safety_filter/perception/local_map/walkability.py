"""Follows the ground outward from the feet along rays, and finds where the robot cannot walk.

Arrays are (K, B): K samples, a cell apart, on each of B rays. A sample's elevation is NaN if there
has been no return from it, and infinite if all of its returns were from something upright.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Mask

_RISE_SAMPLES, _FALL_SAMPLES = 4, 5  # the run over which a slope is judged, up and down
_BUMP = 3  # samples
_ROUGHNESS = 0.03  # m by which noise and the cells' size may add to the rise over that run
_BRINK = 0.08  # m below the ground before it at which a fall has begun
_WIDEST_HOLE = 2  # samples in plain view with no return, which a foot still spans
_SHADOW = 3.0  # a step down hides this many times its depth, from a sensor 1.5 m away
_STAIRS = 0.55  # the grade of the gentlest stairs
_BLIND_ZONE = 1.3  # m of ground that was never in view, which counts as even if it goes on beyond


class Hazard(IntEnum):
    """Why the walkable ground ends."""

    NONE = 0
    DROP = 1
    SLOPE = 2
    MISSING = 3
    UNSEEN = 4
    HIDDEN = 5
    """The ground goes on at a slope that the limits allow, but the way there is out of sight."""


class WalkingLimits(NamedTuple):
    """What the robot can walk over."""

    step: float  # m up
    drop: float  # m down
    grade: float  # the tangent of the slope

    @property
    def allow_stairs(self) -> bool:
        """Stairs hide their own treads. That is excused only by limits that allow stairs."""
        return self.grade >= _STAIRS


class Profile(NamedTuple):
    """The ground along the rays. Heights are in metres."""

    ground: Array
    """The walkable ground. Where a sample is none, that before it is carried on."""
    ceiling: Array
    """What is higher than this is an obstacle."""
    is_ground: Mask
    is_too_low: Mask


class Gaps(NamedTuple):
    """Each is on a ray, from the last sample of ground to the next with a return."""

    rays: Indices
    starts: Indices
    ends: Indices
    hazards: Indices

    def bridged(self, shape: tuple[int, ...]) -> Mask:
        """Tell which samples (K, B) are within a gap that is no hazard."""
        fine, marks = self.hazards == Hazard.NONE, np.zeros(shape, dtype=np.int8)
        marks[self.starts[fine] + 1, self.rays[fine]] += 1
        marks[self.ends[fine], self.rays[fine]] -= 1
        inside: Mask = marks.cumsum(0, dtype=np.int8) > 0
        return inside


def follow_ground(
    elevations: Array, start: float, trend: Array, spacing: float, limits: WalkingLimits
) -> Profile:
    """Accept each sample that is within a step of the last, and within the slope of earlier ones.

    The second rule judges stairs by their overall slope, and keeps the ground from climbing a low
    obstacle by degrees. The feet are at the height `start`, on a plane that rises by `trend` (B,)
    with each sample; the ground is carried on along that plane.
    """
    count, before = len(elevations), _FALL_SAMPLES
    rise = max(limits.step, limits.grade * _RISE_SAMPLES * spacing) + _ROUGHNESS
    fall = max(limits.drop, limits.grade * _FALL_SAMPLES * spacing) + _ROUGHNESS
    ground = start + np.arange(-before, count)[:, None] * trend
    ceiling, floor = np.empty((2, *elevations.shape))
    is_ground = np.zeros(elevations.shape, dtype=bool)
    for k, (sample, highest, lowest) in enumerate(zip(elevations, ceiling, floor, strict=True)):
        here = before + k
        last = ground[here - 1]
        np.minimum(last + limits.step, ground[here - _RISE_SAMPLES] + rise, out=highest)
        base = np.minimum(last, ground[here - _BUMP])  # to come off a bump is no drop
        np.maximum(base - limits.drop, ground[here - _FALL_SAMPLES] - fall, out=lowest)
        is_ground[k] = accepted = (sample <= highest) & (sample >= lowest)
        ground[here] = np.where(accepted, sample, last + trend)
    if limits.allow_stairs:
        ceiling = np.maximum(ceiling, ground[before:] + limits.step)
    return Profile(ground[before:], ceiling, is_ground, elevations < floor)


def find_gaps(
    elevations: Array, in_view: Mask, profile: Profile, spacing: float, limits: WalkingLimits
) -> Gaps:
    """Return each place where the walkable ground ends or has a gap, and what that means.

    `in_view` are the samples from which a return was due. Where the ground ends at something that
    is too high, that is an obstacle already, and there is no edge.
    """
    count, ground = len(elevations), profile.ground
    samples, rays = (profile.is_ground[:-1] & ~profile.is_ground[1:]).nonzero()
    has_return = ~np.isnan(elevations)
    numbers = np.where(has_return, np.arange(count)[:, None], count)
    following = np.minimum.accumulate(numbers[::-1])[::-1][samples + 1, rays]
    goes_on, following = following < count, np.minimum(following, count - 1)
    gap = (following - samples - 1) * spacing
    unanswered = np.cumsum(in_view & ~has_return, axis=0)
    missing: Indices = unanswered[following, rays] - unanswered[samples, rays]

    here = ground[samples, rays]
    depth = here - elevations[following, rays]
    is_lower = profile.is_too_low[following, rays]
    # Behind a kerb the ground stays lower. Behind the far side of a trench it does not.
    lasting_depth = here - ground[np.minimum(following + 2, count - 1), rays]
    shadow = _SHADOW * np.maximum(lasting_depth, 0.0) * profile.is_ground[following, rays]
    is_missing = missing > _WIDEST_HOLE + shadow / spacing
    is_sheer = (gap <= _WIDEST_HOLE * spacing + 1e-9) | (depth > limits.drop + limits.grade * gap)
    is_drop = is_lower & (is_missing | is_sheer)
    is_unseen = ~goes_on | is_lower | (gap > _BLIND_ZONE)
    may_be_stairs = limits.allow_stairs & goes_on & ~(is_lower & is_sheer)
    is_hidden = may_be_stairs & (is_missing | is_unseen)
    is_drop &= ~is_hidden
    hazards = np.select(
        [is_hidden, is_drop & (depth > limits.drop), is_drop, is_missing, is_unseen],
        [Hazard.HIDDEN, Hazard.DROP, Hazard.SLOPE, Hazard.MISSING, Hazard.UNSEEN],
        Hazard.NONE,
    )
    # A fall that is too steep only as a whole is barred from where it begins.
    run = np.maximum(samples - np.arange(_FALL_SAMPLES)[:, None], 0)
    heights = ground[run, rays]
    brink = (heights >= heights.max(0) - _BRINK).argmax(0)
    samples = np.where(is_drop, samples - brink, samples)
    return Gaps(rays, samples, following, hazards)

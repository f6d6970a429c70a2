"""The arguments of a step, checked before anything is changed."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Array, Vector, checked_vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.estimation.command_history import LONGEST_AGE
from pwa_safety_filter.estimation.state_estimator import Measurement
from pwa_safety_filter.filters.interface import Command
from pwa_safety_filter.filters.pose_uncertainty import checked_covariance


class StepInputs(NamedTuple):
    """See `SafetyFilter.step` for the units and frames."""

    measured: Measurement
    nominal: Command
    odometry: Vector
    covariance: Array | None
    """(3, 3), raised to `localisation.min_std`. None if there is none, or if it is all zeros."""
    tilt: float
    """The angle between the body's z and the vertical, rad."""


def checked_inputs(
    given: Measurement,
    nominal: Vector,
    odometry: Vector | None,
    covariance: ArrayLike | None,
    least_std: Vector,
    tilt: Vector,
) -> StepInputs:
    """Return the inputs as finite floats, or raise InputError."""
    pose = checked_vector(given.pose, 3, "pose")
    nominal = checked_vector(nominal, 3, "nominal")
    velocity = None if given.velocity is None else checked_vector(given.velocity, 3, "velocity")
    if not (0 <= given.age <= LONGEST_AGE and 0 <= given.window <= LONGEST_AGE):
        raise InputError(
            f"age is {given.age} and window is {given.window}, but each must be from 0 to "
            f"{LONGEST_AGE:g} s; check the odometry's stamps"
        )
    odometry = pose if odometry is None else checked_vector(odometry, 3, "odometry")
    matrix = None if covariance is None else checked_covariance(covariance, least_std)
    known = matrix if matrix is not None and matrix.any() else None
    roll, pitch = checked_vector(tilt, 2, "tilt")
    measured = Measurement(pose, velocity, given.window, given.age)
    return StepInputs(
        measured, nominal, odometry, known, math.acos(math.cos(roll) * math.cos(pitch))
    )

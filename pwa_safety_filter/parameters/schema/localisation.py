"""The parameters of a pose that comes with a covariance."""

from __future__ import annotations

from dataclasses import dataclass

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters.schema.group import Group, parameter
from pwa_safety_filter.parameters.types import Name, Number, Triple


@dataclass(frozen=True, kw_only=True)
class LocalisationConfig(Group):
    """How the pose's covariance widens the margin to mapped obstacles."""

    PREFIX = "localisation."

    # fmt: off
    topic: str | None = parameter(Name(), None,
        "A PoseWithCovarianceStamped or Odometry topic whose covariance widens the margin to "
        "mapped obstacles, in the node.", fixed=True)
    share: float = parameter(Number(0.001, 0.999), 0.5,
        "The share of `risk.epsilon` that goes to the pose's error, once it has a covariance.")
    persistence: float | None = parameter(Number(0.001, 1e8), None,
        "For how long one error of the pose lasts (s); all of `risk.horizon` if unset.")
    min_std: Vector = parameter(Triple(Number(0, 10)), (0.0, 0.0, 0.0),
        "The least standard deviation that is believed in x, y (m) and yaw (rad).")
    max_margin: float = parameter(Number(0.001, 10), 2.0,
        "A covariance that asks for more margin than this (m) gives a stop.")
    max_travel: float = parameter(Number(0.001, 1e4), 2.0,
        "The node stops this far from the pose of the last message on `localisation.topic` (m).")
    # fmt: on

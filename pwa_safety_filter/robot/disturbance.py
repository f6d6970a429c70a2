"""The noise model that the `noise.*` parameters describe."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.noise import Gaussian, JointNoise, Laplace, StudentT
from pwa_safety_filter.core.samples import Samples
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.planar import rotation
from pwa_safety_filter.textfiles import Table


def error_span(settings: Settings) -> float:
    """Return the seconds from a fresh measurement to the end of the command that it leads to."""
    return float(settings["robot.delay"] + 1 / settings["control_rate"])


def noise_model(settings: Settings) -> JointNoise:
    """Return the law of the error (x, y, yaw) over `noise.period`, in `noise.frame`."""
    if settings["noise.model"] == "samples":
        return Samples(_read_samples(settings))
    return _parametric(settings, np.array(settings["noise.std"]))


def filter_noise(settings: Settings, body: Body) -> JointNoise:
    """Return the law of what can move this body into an obstacle, over the span, in the map."""
    span, period = error_span(settings), settings["noise.period"]
    # The yaw error of a round body moves nothing, so it must not widen the joint set.
    counted = np.array([1.0, 1.0, body.turns])
    noise: JointNoise
    if settings["noise.model"] == "samples":
        if not math.isclose(span, period, rel_tol=0.01):
            raise ConfigurationError(
                f"noise.period is {period:g} s, but samples cannot be rescaled, and must span "
                f"robot.delay plus one control period, {span:g} s; record them over that span "
                "(pwa-filter calibrate does) and set noise.period to it"
            )
        noise = Samples(_read_samples(settings) * counted, weights=(1, 1, body.arm or 1))
    else:
        std = counted * settings["noise.std"] * math.sqrt(span / period)
        noise = _parametric(settings, std)
        if std[0] == std[1]:
            return noise  # the same in every frame
    return BodyFrameNoise(noise) if settings["noise.frame"] == "body" else noise


class BodyFrameNoise(JointNoise):
    """An error that turns with the robot."""

    state_dependent = True

    def __init__(self, noise: JointNoise):
        self._noise = noise
        self.count = noise.count

    def margins(self, directions: Array, risk: float, miss: float, state: Vector | None) -> Array:
        """Return the margins of the directions as the body sees them."""
        return self._noise.margins(_in_body(directions, state), risk, miss, None)

    def joint_margins(
        self, directions: Array, risk: float, miss: float, state: Vector | None
    ) -> Array:
        """Return the joint margins of the directions as the body sees them."""
        return self._noise.joint_margins(_in_body(directions, state), risk, miss, None)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return errors in the body frame."""
        return self._noise.draw(rng, count)


def _in_body(directions: Array, state: Vector | None) -> Array:
    turn = np.eye(3)
    turn[:2, :2] = rotation(0.0 if state is None else -state[2])
    turned: Array = directions.dot(turn)
    return turned


def _parametric(settings: Settings, std: Array) -> JointNoise:
    if settings["noise.model"] == "student_t":
        return StudentT(std, settings["noise.dof"])
    return Laplace(std) if settings["noise.model"] == "laplace" else Gaussian(std)


def _read_samples(settings: Settings) -> Array:
    table = Table(settings["noise.samples_file"])
    return np.column_stack([table.numbers(name) for name in ("x", "y", "yaw")])

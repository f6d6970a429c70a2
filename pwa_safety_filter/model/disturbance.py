"""The noise model that the `noise.*` parameters describe."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.allocation import LEAST_MARGIN, Rule
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.noise import Gaussian, JointNoise, Laplace, StudentT
from pwa_safety_filter.core.samples import Samples
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se2 import rotation
from pwa_safety_filter.io.csv_table import Table
from pwa_safety_filter.parameters import FilterConfig


class NoiseFeatures(NamedTuple):
    """What the noise grows with. Each has a parameter `noise.growth.<name>`."""

    speed: float
    """The predicted speed, m/s."""
    turn: float
    """The size of the predicted yaw rate, rad/s."""
    strain: float
    """A fading mean of the gap between the commanded speed and the model's, m/s."""
    unsteadiness: float
    """A fading root mean square of the measured velocity less the model's, m/s."""


AT_REST = NoiseFeatures(0.0, 0.0, 0.0, 0.0)


def noise_model(config: FilterConfig) -> JointNoise:
    """Return the law of the error (x, y, yaw) over `noise.period`, in `noise.frame`."""
    if config.noise.model == "samples":
        return Samples(_read_samples(config))
    return _parametric(config, np.array(config.noise.std))


def growth(config: FilterConfig) -> list[Vector]:
    """Return for x, y and yaw how the error grows with each of the `NoiseFeatures`."""
    rates = config.noise.growth
    return list(zip(rates.speed, rates.turn, rates.strain, rates.unsteadiness, strict=True))


class Disturbance:
    """The error of the pose over the span, as far as it can move this body into an obstacle.

    It is `law`, which holds at rest, times the `scales` of the robot's `NoiseFeatures`.
    """

    def __init__(self, config: FilterConfig, body: Footprint, span: float):
        period = config.noise.period
        # The yaw error of a round body moves nothing, so it must not widen the joint set.
        self._counted = counted = np.array([1.0, 1.0, body.turns])
        self.in_body: bool = config.noise.frame == "body"
        self._growth, self._age_growth = growth(config), config.noise.growth.age
        self.grows = any(map(any, self._growth))
        self.law: JointNoise
        if config.noise.model == "samples":
            if not math.isclose(span, period, rel_tol=0.01):
                raise ConfigurationError(
                    f"noise.period is {period:g} s, but samples cannot be rescaled, and must span "
                    f"robot.delay plus one control period, {span:g} s; record them over that span "
                    "(pwa-filter calibrate does) and set noise.period to it"
                )
            self.law = Samples(_read_samples(config) * counted, weights=(1, 1, body.arm or 1))
        else:
            std = counted * np.array(config.noise.std) * math.sqrt(span / period)
            self.law = _parametric(config, std)
            self.in_body &= bool(std[0] != std[1] or self.grows)  # else the same in every frame

    def in_map(self) -> JointNoise:
        """Return the law for directions in the map frame."""
        return BodyFrameNoise(self.law) if self.in_body else self.law

    def radii(self, rule: Rule) -> Vector:
        """Return the half-axes of the joint set at rest; infinite for a yaw that does not count."""
        radii = self.law.joint_margins(np.eye(3), rule.risk, rule.miss, None) + LEAST_MARGIN
        x, y, yaw = radii.tolist()
        return x, y, yaw if self._counted[2] else math.inf

    def scales(self, features: Vector, age: float = 0.0) -> list[float]:
        """Return the factors on the error in x, y and yaw, besides the square root of time."""
        speed, turn, strain, unsteadiness = features
        return [
            (1 + a * speed + b * turn + c * strain + d * unsteadiness) * (1 + e * age)
            for (a, b, c, d), e in zip(self._growth, self._age_growth, strict=True)
        ]


def outside(pose: Vector, expected: Vector, heading: float, radii: Vector, factor: float) -> bool:
    """Tell whether a pose's error leaves `factor` times an ellipsoid whose x is along `heading`."""
    dx, dy = pose[0] - expected[0], pose[1] - expected[1]
    if heading:
        cos, sin = math.cos(heading), math.sin(heading)
        dx, dy = cos * dx + sin * dy, cos * dy - sin * dx
    turn = math.remainder(pose[2] - expected[2], math.tau)
    return math.hypot(dx / radii[0], dy / radii[1], turn / radii[2]) > factor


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


def _parametric(config: FilterConfig, std: Array) -> JointNoise:
    if config.noise.model == "student_t":
        assert config.noise.dof
        return StudentT(std, config.noise.dof)
    return Laplace(std) if config.noise.model == "laplace" else Gaussian(std)


def _read_samples(config: FilterConfig) -> Array:
    assert config.noise.samples_file
    table = Table(config.noise.samples_file)
    return np.column_stack([table.numbers(name) for name in ("x", "y", "yaw")])

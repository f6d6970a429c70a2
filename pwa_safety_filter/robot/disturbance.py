"""The noise model that the `noise.*` parameters describe."""

from __future__ import annotations

import math

import numpy as np

from pwa_safety_filter.core.allocation import LEAST_MARGIN, Rule
from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.core.noise import Gaussian, JointNoise, Laplace, StudentT
from pwa_safety_filter.core.samples import Samples
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import Settings
from pwa_safety_filter.robot.body import Body
from pwa_safety_filter.robot.forecast import Agitation
from pwa_safety_filter.robot.planar import rotation
from pwa_safety_filter.textfiles import Table


def noise_model(settings: Settings) -> JointNoise:
    """Return the law of the error (x, y, yaw) over `noise.period`, in `noise.frame`."""
    if settings["noise.model"] == "samples":
        return Samples(_read_samples(settings))
    return _parametric(settings, np.array(settings["noise.std"]))


def growth(settings: Settings) -> list[Vector]:
    """Return for x, y and yaw how the error grows with each part of the agitation."""
    return list(zip(*(settings[f"noise.growth.{name}"] for name in Agitation._fields), strict=True))


class Disturbance:
    """The error of the pose over the span, as far as it can move this body into an obstacle.

    It is `law`, which holds at rest, times the `scales` of the robot's agitation.
    """

    def __init__(self, settings: Settings, body: Body, span: float):
        period = settings["noise.period"]
        # The yaw error of a round body moves nothing, so it must not widen the joint set.
        self._counted = counted = np.array([1.0, 1.0, body.turns])
        self.in_body: bool = settings["noise.frame"] == "body"
        self._growth = growth(settings)
        self.grows = any(map(any, self._growth))
        self.law: JointNoise
        if settings["noise.model"] == "samples":
            if not math.isclose(span, period, rel_tol=0.01):
                raise ConfigurationError(
                    f"noise.period is {period:g} s, but samples cannot be rescaled, and must span "
                    f"robot.delay plus one control period, {span:g} s; record them over that span "
                    "(pwa-filter calibrate does) and set noise.period to it"
                )
            self.law = Samples(_read_samples(settings) * counted, weights=(1, 1, body.arm or 1))
        else:
            std = counted * settings["noise.std"] * math.sqrt(span / period)
            self.law = _parametric(settings, std)
            self.in_body &= bool(std[0] != std[1] or self.grows)  # else the same in every frame

    def in_map(self) -> JointNoise:
        """Return the law for directions in the map frame."""
        return BodyFrameNoise(self.law) if self.in_body else self.law

    def radii(self, rule: Rule) -> Vector:
        """Return the half-axes of the joint set at rest; infinite for a yaw that does not count."""
        radii = self.law.joint_margins(np.eye(3), rule.risk, rule.miss, None) + LEAST_MARGIN
        x, y, yaw = radii.tolist()
        return x, y, yaw if self._counted[2] else math.inf

    def scales(self, agitation: Vector) -> list[float]:
        """Return the factors on the error in x, y and yaw."""
        speed, turn, strain, unsteadiness = agitation
        return [
            1 + a * speed + b * turn + c * strain + d * unsteadiness for a, b, c, d in self._growth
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


def _parametric(settings: Settings, std: Array) -> JointNoise:
    if settings["noise.model"] == "student_t":
        return StudentT(std, settings["noise.dof"])
    return Laplace(std) if settings["noise.model"] == "laplace" else Gaussian(std)


def _read_samples(settings: Settings) -> Array:
    table = Table(settings["noise.samples_file"])
    return np.column_stack([table.numbers(name) for name in ("x", "y", "yaw")])

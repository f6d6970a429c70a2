"""How a base follows its commands.

After a delay, each component v of the body-frame velocity obeys

    dv/dt = clip((gain u - v) / lag, -a, a),

where a is the deceleration while v falls toward zero, and else the acceleration. The pose moves
on the arcs that this velocity draws.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.geometry.se2 import ZERO, Pose, stride
from pwa_safety_filter.parameters import FilterConfig

UNLIMITED = 1000.0
"""An acceleration this high is no limit."""

SAMPLE_TIME, SAMPLE_TURN = 0.06, 0.2
"""A command's path has a pose at least every so many seconds, and radians."""


def follow(
    velocity: float, target: float, lag: float, acceleration: float, braking: float, duration: float
) -> tuple[float, float]:
    """Return the distance that one axis covers, and the velocity that it reaches."""
    if braking == acceleration or velocity * (target - velocity) >= 0:
        return _approach(velocity, target, lag, acceleration, duration)
    stopped = _time_to_reverse(velocity, target, lag, braking)
    if stopped >= duration:
        return _approach(velocity, target, lag, braking, duration)
    further, reached = _approach(0.0, target, lag, acceleration, duration - stopped)
    return _approach(velocity, target, lag, braking, stopped)[0] + further, reached


def _time_to_reverse(velocity: float, target: float, lag: float, braking: float) -> float:
    """Return when the velocity passes zero on its way to the target."""
    if velocity * target >= 0:
        return math.inf
    # Within this gap to the target, the lag and not the limit sets the pace.
    gap = min(max(braking * lag if lag else 0.0, abs(target)), abs(target - velocity))
    return (abs(target - velocity) - gap) / braking + lag * math.log(gap / abs(target))


def _approach(
    velocity: float, target: float, lag: float, acceleration: float, duration: float
) -> tuple[float, float]:
    gap, distance = target - velocity, 0.0
    ramp = abs(gap) / acceleration - lag  # for so long, the acceleration is at its limit
    if ramp > 0:
        if ramp > duration:
            ramp = duration
        change = acceleration * ramp if gap > 0 else -acceleration * ramp
        distance, gap, duration = (velocity + change / 2) * ramp, gap - change, duration - ramp
    if not lag:
        return distance + target * duration, target - gap if not duration else target
    left = gap * math.exp(-duration / lag)
    return distance + target * duration - lag * (gap - left), target - left


@dataclass(frozen=True)
class BaseDynamics:
    """Times are in seconds. The triples are for (vx, vy, wz); no limit is an infinite one."""

    period: float
    delay: float = 0.0
    lag: Vector = ZERO
    gain: Vector = (1.0, 1.0, 1.0)
    acceleration: Vector = (math.inf,) * 3
    braking: Vector = ()
    """The deceleration. If none is given, it is the acceleration."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "braking", self.braking or self.acceleration)

    @classmethod
    def from_config(cls, config: FilterConfig) -> BaseDynamics:
        """Build the configured one."""
        lag = config.robot.response_time
        acceleration, braking = (
            tuple(a if a < UNLIMITED else math.inf for a in limits or ())
            for limits in (config.robot.max_acceleration, config.robot.max_deceleration)
        )
        return cls(
            config.period,
            config.robot.delay,
            lag if isinstance(lag, Sequence) else (lag,) * 3,
            config.robot.gain,
            acceleration or (math.inf,) * 3,
            braking,
        )

    @property
    def has_limits(self) -> bool:
        """Whether the acceleration or the deceleration is limited."""
        return min(*self.acceleration, *self.braking) < math.inf

    @property
    def has_momentum(self) -> bool:
        """Whether the velocity outlasts the command."""
        return any(self.lag) or self.has_limits

    @property
    def span(self) -> float:
        """The time from a fresh measurement to the end of the command that it leads to."""
        return self.delay + self.period

    @property
    def reaction_time(self) -> float:
        """The time from a measurement until a stop that it leads to slows the robot, s."""
        return self.delay + self.period + max(self.lag[:2])

    @property
    def deceleration(self) -> float:
        """What the base can surely brake at, in any direction, m/s^2."""
        return min(self.braking[:2])

    def follow(self, velocity: Vector, command: Vector, duration: float) -> tuple[Pose, Pose]:
        """Return the distances along the body's own axes, and the velocity reached."""
        gain, lag, up, down = self.gain, self.lag, self.acceleration, self.braking
        dx, vx = follow(velocity[0], gain[0] * command[0], lag[0], up[0], down[0], duration)
        dy, vy = follow(velocity[1], gain[1] * command[1], lag[1], up[1], down[1], duration)
        turn, wz = follow(velocity[2], gain[2] * command[2], lag[2], up[2], down[2], duration)
        return (dx, dy, turn), (vx, vy, wz)

    def advance(
        self, pose: Vector, velocity: Vector, command: Vector, duration: float
    ) -> tuple[Vector, Vector]:
        """Return the pose and the velocity after a command has acted for `duration`."""
        if duration > SAMPLE_TIME + 1e-9 or duration * abs(velocity[2]) > SAMPLE_TURN:
            poses, velocities = self.path(pose, velocity, command, duration)
            return poses[-1], velocities[-1]
        moved, velocity = self.follow(velocity, command, duration)
        return stride(pose, *moved), velocity

    def path(
        self, pose: Vector, velocity: Vector, command: Vector, duration: float
    ) -> tuple[list[Vector], list[Vector]]:
        """Return poses and velocities at even times, from the start to the end of `duration`."""
        rate = max(abs(velocity[2]), abs(self.gain[2] * command[2]))
        count = math.ceil(duration * max(1 / SAMPLE_TIME, rate / SAMPLE_TURN) - 1e-9) or 1
        poses, velocities = [pose], [velocity]
        for _ in range(count):
            moved, velocity = self.follow(velocity, command, duration / count)
            pose = stride(pose, *moved)
            poses.append(pose)
            velocities.append(velocity)
        return poses, velocities

    def bulge(self, poses: list[Vector], velocities: list[Vector], arm: float) -> float:
        """Bound how far a point within `arm` of the centre strays between one period's poses.

        That is an arc's sagitta, plus the most that a monotone change of velocity can add.
        """
        step, most = self.period / (len(poses) - 1), 0.0
        for (a, b), (v, w) in zip(pairwise(poses), pairwise(velocities), strict=True):
            turn = abs(b[2] - a[2])
            bulge = (math.hypot(b[0] - a[0], b[1] - a[1]) + arm * turn) * turn / 8
            if self.has_momentum:
                change = math.hypot(w[0] - v[0], w[1] - v[1]) + arm * abs(w[2] - v[2])
                bulge += change * step / 4
            most = max(most, bulge)
        return most

    def stopping(self, velocity: Vector) -> list[float]:
        """Return the signed distance along each axis that a zero command takes to stop it."""
        return [
            v * lag
            if abs(v) <= a * lag or a == math.inf
            else v * (abs(v) / a + a * lag**2 / abs(v)) / 2
            for v, lag, a in zip(velocity, self.lag, self.braking, strict=True)
        ]

    def useful_braking(self, velocity: Vector) -> list[float]:
        """Return a velocity, cut on each axis to the largest command against it that has effect.

        A larger one only keeps the deceleration at its limit, and jolts a gait.
        """
        axes = zip(velocity, self.lag, self.braking, self.gain, strict=True)
        return [
            math.copysign(min(abs(v), max(a * (self.period + lag) - abs(v), 0.0) / gain), v)
            for v, lag, a, gain in axes
        ]

    def stopping_time(self, velocity: Vector) -> float:
        """Return the seconds after which a zero command has all but stopped every axis."""
        axes = zip(velocity, self.lag, self.braking, strict=True)
        return max(abs(v) / a + 3 * lag for v, lag, a in axes)

    def stop_path(self, pose: Vector, velocity: Vector, arm: float, bend: float) -> list[Vector]:
        """Return poses that a zero command leads through; the last is at rest.

        Between them, a point within `arm` of the centre strays about `bend` from a line, or less.
        """
        poses: list[Vector] = []
        while True:
            left = self.stopping(velocity)
            # The axes stop at different times, which bends the rest of the way by at most this.
            ahead, aside, turn = map(abs, left)
            bent = (min(ahead, aside) + (ahead + aside + arm * turn / 4) * turn) / 2
            if bent <= bend:
                return [*poses, stride(pose, *left)]
            # A bend falls with the square of the time.
            times = [s / v for s, v in zip(left, velocity, strict=True) if abs(s) > bend / 8]
            duration = min(times, default=self.period) * min(2 * math.sqrt(bend / bent), 1.0)
            moved, velocity = self.follow(velocity, ZERO, duration)
            pose = stride(pose, *moved)
            poses.append(pose)

"""Parameter sets and an independent judge, for tests of the planar filter."""

from pathlib import Path

import numpy as np
from shapely import affinity
from shapely.geometry import Point, Polygon

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.parameters import read_parameter_file

GO2_FILE = Path(__file__).parents[1] / "config" / "quadruped.yaml"
FOOTPRINT = [[0.35, 0.155], [-0.35, 0.155], [-0.35, -0.155], [0.35, -0.155]]
OFF_CENTRE = [[0.6, 0.0], [0.1, 0.2], [0.15, -0.25]]
POINT = {
    "robot.max_velocity": [5, 5, 5],
    "noise.std": [0.03, 0.03, 0],
    "risk.epsilon": 0.1,
    "risk.horizon": 2,
}
WALKER = {
    "robot.max_velocity": [1, 0.5, 1.5],
    "robot.footprint": np.ravel(FOOTPRINT).tolist(),
    "robot.response_time": 0.25,
    "robot.delay": 0.1,
    "barrier.approach_time": 0.8,
    "noise.std": [0.015, 0.015, 0.02],
    "risk.epsilon": 0.01,
    "risk.horizon": 10,
}
CORRIDOR = {"obstacles.left.halfspaces": [0, -1, -0.5], "obstacles.right.halfspaces": [0, 1, -0.5]}
WALL = {"obstacles.wall.halfspaces": [-1, 0, -2]}  # x > 2


def build(*parts, **changes):
    """Merge parameter sets; `risk_epsilon=...` sets risk.epsilon."""
    merged = {name: value for part in parts for name, value in part.items()}
    merged.update({name.replace("_", ".", 1): value for name, value in changes.items()})
    return SafetyFilter.from_parameters(merged)


def as_parameters(polygons):
    return {f"obstacles.o{i}.points": np.ravel(p).tolist() for i, p in enumerate(polygons)}


def random_polygons(rng, count, spread, size=0.4):
    """Star-shaped polygons of either winding, often not convex."""
    polygons = []
    for _ in range(count):
        corners = rng.integers(4, 8)
        angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
        points = np.column_stack([np.cos(angles), np.sin(angles)])
        points = points * rng.uniform(0.2, 1, (corners, 1)) * size + rng.uniform(-spread, spread, 2)
        polygons.append(points[:: rng.choice([-1, 1])])
    return polygons


def shape_at(pose, footprint=FOOTPRINT):
    if footprint is None:
        return Point(pose[0], pose[1])
    turned = affinity.rotate(Polygon(footprint), pose[2], origin=(0, 0), use_radians=True)
    return affinity.translate(turned, pose[0], pose[1])


def rotated(yaw, twist):
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.array([cos * twist[0] - sin * twist[1], sin * twist[0] + cos * twist[1], twist[2]])


class ModelRobot:
    """The model of docs/guarantee.md, integrated finely. The delay is whole periods."""

    def __init__(self, pose, lag=0.25, delay_steps=1, most=np.inf, period=0.1, gain=1.0):
        self.pose, self.velocity = np.array(pose, dtype=float), np.zeros(3)
        self.lag, self.most, self.period, self.gain = lag, np.array(most), period, np.array(gain)
        self.queue = [(0, 0, 0)] * delay_steps

    def advance(self, command, error=0.0, parts=10):
        """Return the poses passed. `error` is added to the pose, evenly over the period."""
        self.queue.append(command)
        target, step, poses = self.gain * self.queue.pop(0), self.period / parts, []
        share = -np.expm1(-step / np.maximum(self.lag, 1e-9))
        at_once = (share == 1) & (self.most == np.inf)
        for _ in range(parts):
            change = ((target - self.velocity) * share).clip(-self.most * step, self.most * step)
            mean = self.velocity + change * np.where(at_once, 1, 0.5)
            self.pose = self.pose + step * rotated(self.pose[2] + step * mean[2] / 2, mean)
            self.velocity = self.velocity + change
            poses.append(self.pose + np.multiply(error, (len(poses) + 1) / parts))
        self.pose = poses[-1]
        return poses


def drive(filter_, robot, nominal, steps, measured=True):
    """Hold one nominal command, and return the results."""
    results = []
    for _ in range(steps):
        results.append(filter_.step(robot.pose, nominal, robot.velocity if measured else None))
        robot.advance(results[-1].command)
    return results


def go2(*parts, **changes):
    """Return the shipped filter among some obstacles."""
    return build(read_parameter_file(GO2_FILE), *parts, **changes)


def robot_like(filter_, pose):
    """Return a robot with a filter's lag, gain and acceleration, and a delay of one period."""
    names = "robot.response_time", "robot.max_acceleration", "robot.gain"
    lag, most, gain = (filter_.settings[name] for name in names)
    return ModelRobot(pose, np.array(lag), 1, most or np.inf, filter_.period, gain)

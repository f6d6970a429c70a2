"""The shipped filter on a lagged base with one simulated sensor, judged by the true clearance."""

import math

import numpy as np

from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.depth_camera import Pinhole
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.sim.lidar import Lidar, LidarModel
from test.perception.setups import boxes
from test.setups import GO2_FILE

AHEAD, BACK, LEFT = (0.5, 0, 0), (-0.5, 0, 0), (0, 0, 1.0)
NOTHING = boxes()
GAIN = read_parameter_file(GO2_FILE)["robot.gain"]


def spinner(mount, lowest, highest, lines, beams=180):
    elevations = tuple(np.radians(np.linspace(lowest, highest, lines)))
    return LidarModel(mount, math.tau, beams, elevations, range_max=30.0, base_height=0.3)


SENSORS = {
    "scan": ("scan", LidarModel(base_height=0.3)),
    "front scan": ("scan", LidarModel(field_of_view=math.pi, beams=360, hips=(), base_height=0.3)),
    "level Mid-360": ("pointcloud", spinner((0.295, 0, 0.46, 0, 0, 0), -7, 52, 40)),
    "tilted Mid-360": ("pointcloud", spinner((0.295, 0, 0.46, 0, 0.436, 0), -7, 52, 40)),
    "16 lines": ("pointcloud", spinner((0.1, 0, 0.45, 0, 0, 0), -15, 15, 16, 360)),
    "Go2's lidar": ("pointcloud", spinner((0.289, 0, 0.273, 0, 2.878, 0), 0, 88, 40, 120)),
    "depth": (
        "depth",
        LidarModel(
            (0.33, 0, 0.34, 0, 0.26, 0),
            lens=Pinhole(80, 60),
            noise=0,
            dropouts=0,
            hips=(),
            base_height=0.3,
        ),
    ),
    "sonar": (
        "range",
        LidarModel(
            (0.35, 0, 0.3, 0, 0, 0), 0.5, 15, range_max=4.0, dropouts=0, hips=(), base_height=0.3
        ),
    ),
}
OPTICAL = [name for name in SENSORS if name != "sonar"]


class Walk:
    """`spoil` changes each reading's ranges. `world` may be replaced between two calls of `go`."""

    def __init__(self, sensor, world=NOTHING, changes=(), start=(0, 0, 0), heights=2.0, seed=0):
        self.kind, self.model = SENSORS[sensor] if isinstance(sensor, str) else sensor
        own = {"sensors.eye.type": self.kind, "sensors.eye.pose": self.model.mount}
        self.filter = SafetyFilter.from_file(GO2_FILE, {**own, **dict(changes)})
        self.plant, self.rng = LaggedPlant(self.filter.config), np.random.default_rng(seed)
        self.plant.reset(start, seed)
        self.time, self.spoil, self.path, self.results = 0.0, None, [self.plant.pose], []
        self.show(world, heights)

    def show(self, world, heights=2.0):
        self.world, self.lidar = world, Lidar(world, self.model, round(self.time * 10), heights)

    def go(self, nominal, seconds, until=lambda pose: False):
        """Hold a command, or follow a planner. Return the results."""
        first = len(self.results)
        for _ in range(round(seconds * 10)):
            pose = self.plant.pose.tolist()
            if until(pose):
                break
            self._sense(pose)
            asked = nominal(self.time, self.plant.pose) if callable(nominal) else nominal
            self.results.append(self.filter.step(pose, asked))
            self.path += self.plant.advance(self.results[-1].command, 0.1)
            self.time += 0.1
        return self.results[first:]

    @property
    def x(self):
        return self.plant.pose[0]

    def clearance(self, world=None):
        return GroundTruth(world or self.world, self.filter.body).clearance(np.array(self.path))

    def drops(self, share, within):
        """Return a `spoil` that ends a share of the beams at random, as rain or dirt does."""

        def spoil(ranges):
            early = self.rng.uniform(0.02, within, len(ranges))
            return np.where(self.rng.random(len(ranges)) < share, np.minimum(early, ranges), ranges)

        return spoil

    def _read(self, pose):
        """Return each beam's range, and the body's tilt."""
        return self.lidar.scan(pose, time=self.time), (0, 0)

    def _sense(self, pose):
        model, (ranges, tilt) = self.model, self._read(pose)
        ranges = self.spoil(ranges) if self.spoil else ranges
        span = model.range_min, model.range_max
        if self.kind == "scan":
            self.filter.observe_scan(
                "eye", ranges, model.angle_min, model.angle_increment, pose, *span
            )
        elif self.kind == "range":
            self.filter.observe_range("eye", ranges.min(), model.field_of_view, pose, *span)
        elif self.kind == "depth":
            self.filter.observe_depth(
                "eye", model.lens.image(ranges, self.rng), model.lens.intrinsics, pose, tilt=tilt
            )
        else:
            returned = np.isfinite(ranges)
            self.filter.observe_points(
                "eye", self.lidar.rays[returned] * ranges[returned, None], pose, tilt=tilt
            )

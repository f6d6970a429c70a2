"""A Go2's outline with sensors, and worlds for the simulated lidar."""

import numpy as np

from pwa_safety_filter.filters.unseen_space import UnseenSpace
from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.maps.convex_obstacles import ConvexObstacles
from pwa_safety_filter.model.base_dynamics import BaseDynamics
from pwa_safety_filter.parameters.config import config_of
from pwa_safety_filter.perception.local_map.view import Discs
from pwa_safety_filter.perception.sensor_set import SensorSet
from pwa_safety_filter.sim.lidar import Lidar, LidarModel

FOOTPRINT = np.array([(0.35, 0.155), (-0.35, 0.155), (-0.35, -0.155), (0.35, -0.155)])
HOME = BodyPose(0, 0, 0)
HORIZON = 2.0
SCANNER = LidarModel(base_height=0.3)
EXACT = LidarModel(base_height=0.3, noise=0, dropouts=0, hips=())
SPINNER = LidarModel(
    mount=(0.1, 0, 0.45, 0, 0, 0),
    field_of_view=2 * np.pi,
    beams=360,
    elevations=np.radians(np.arange(-15, 16, 2)),
    base_height=0.3,
)


def perception(kind, others=(), **options):
    """Return a Perception whose first sensor is called `it`, and that sensor."""
    settings = {f"sensors.it.{key}": value for key, value in options.items()}
    settings.update({"sensors.it.type": kind, "perception.base_height": 0.3, **dict(others)})
    sensors = SensorSet(
        config_of({"robot.max_velocity": None, **settings}), Footprint(FOOTPRINT), HORIZON
    )
    return sensors, sensors.sources["it"]


def boxes(*windows):
    """Return obstacles from (x0, y0, x1, y1)."""
    rings = [[(a, b), (c, b), (c, d), (a, d)] for a, b, c, d in windows]
    return ConvexObstacles.from_polygons(rings, "box")


class Rig:
    """Feeds a simulated lidar to a Perception, ten times a second."""

    def __init__(self, model, world, heights=2.0, others=(), **options):
        self.model, self.time, self.body_pose = model, 0.0, HOME
        self.kind = "scan" if len(model.elevations) == 1 else "pointcloud"
        self.sensors, self.source = perception(self.kind, others, pose=model.mount, **options)
        self.move_to(world, heights)

    def move_to(self, world, heights=2.0):
        self.lidar = Lidar(world, self.model, seed=round(self.time * 10), heights=heights)

    def look(self, *body_pose, times=1):
        model, self.body_pose = self.model, BodyPose(*body_pose) if body_pose else self.body_pose
        for _ in range(times):
            self.time = self.sensors.now = self.time + 0.1
            view = self.body_pose[:3], self.body_pose[3:], self.time
            if self.kind == "scan":
                layout = model.angle_min, model.angle_increment
                span = model.range_min, model.range_max
                self.source.observe(
                    self.lidar.scan(*view), *layout, self.body_pose, self.time, *span
                )
            else:
                self.source.observe(self.lidar.cloud(*view), self.body_pose, self.time)
        return self

    def gap_to(self, x, y):
        """Return how far a point of the world is outside the capsules that a step would get."""
        return gap_to(self.sensors, x, y, self.body_pose[:3])


def gap_to(sensors, x, y, pose=(0, 0, 0)):
    point = (complex(x, y) - complex(*pose[:2])) * np.exp(-1j * pose[2])
    return outside(near(sensors, pose), np.array([point])).item()


def near(sensors, pose=(0, 0, 0)):
    """Return the capsules around the obstacles and the ground's edges."""
    return sensors.cover(Discs.joined(sensors.view.obstacles, sensors.view.edges), pose, HORIZON)


def remembered(sensors):
    """Return the obstacles' centres, as x + iy."""
    return sensors.view.obstacles.centres


def seen_runs(sensors, pose=(0, 0, 0)):
    """Return how far the body can go ahead, left, back and right within seen space."""
    unseen = UnseenSpace(0.25, Footprint(FOOTPRINT), sensors.mask, BaseDynamics(0.1), HORIZON)
    return unseen.runs(sensors.view, pose)


def outside(capsules, points):
    """Return how far each point is outside the nearest capsule."""
    (first, second), points = capsules.ends, points[:, None]
    shares = np.clip(((points - first) / (second - first + 1e-15)).real, 0, 1)
    gaps = np.abs(points - first - shares * (second - first)) - capsules.radii
    return gaps.min(1, initial=np.inf)


def fault(sensors, now):
    sensors.now = now
    return sensors.fault()


def is_empty(sensors, pose=(0, 0, 0)):
    return not len(near(sensors, pose).radii)

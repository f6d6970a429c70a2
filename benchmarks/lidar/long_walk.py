"""The filter's memory over a long walk through an endless avenue of posts, with a 3D lidar."""

import gc
import tracemalloc

import numpy as np
from tqdm import tqdm

from benchmarks.common import print_table
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.maps.loader import load_obstacles
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.lidar import Lidar, LidarModel

SPACING, MARKS = 2.0, (0.1, 0.25, 0.5, 0.75, 1.0)
ELEVATIONS = tuple(np.radians(np.linspace(-7, 52, 24)))
LIDAR = LidarModel((0.295, 0, 0.46, 0, 0.436, 0), 2 * np.pi, 120, ELEVATIONS, base_height=0.3)


def report(robot, metres):
    square = np.array([(0, 0), (0.2, 0), (0.2, 0.2), (0, 0.2)])
    posts = {
        f"obstacles.post{k + 5}{side}.points": (square + (k * SPACING, y)).ravel().tolist()
        for k in range(-5, 7)
        for side, y in (("left", 0.9), ("right", -1.1))
    }
    lidar = Lidar(load_obstacles(filter_config({**robot, **posts})), LIDAR)
    own = {"sensors.eye.type": "pointcloud", "sensors.eye.pose": LIDAR.mount}
    filter_ = SafetyFilter.from_parameters({**robot, **own})
    plant, rows = LaggedPlant(filter_.config), []
    plant.reset((0, 0, 0))
    tracemalloc.start()
    for mark in tqdm(MARKS, desc="Long walk", disable=None):
        while plant.pose[0] < mark * metres:
            x, y, yaw = pose = plant.pose.tolist()
            filter_.observe_points("eye", lidar.cloud((x % SPACING, y, yaw)), pose)
            plant.advance(filter_.step(pose, (1, -y, -2 * yaw)).command, filter_.period)
        gc.collect()
        megabytes = tracemalloc.get_traced_memory()[0] / 1e6
        rows.append((f"{x:.0f}", f"{megabytes:.2f}", len(filter_.sensors.view.obstacles.radii)))
    tracemalloc.stop()
    print_table(__doc__, ("Walked (m)", "Allocated since the start (MB)", "Obstacle cells"), rows)

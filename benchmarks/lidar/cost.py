"""The CPU time from a reading to the command, against a step on a map, on the same drives."""

import time
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.common import print_table
from benchmarks.lidar.recordings import as_message
from benchmarks.worlds import barn, barn_worlds
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.perception.pointcloud2 import decode
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.sensors import model_of, with_lidar

POINT = np.dtype({"names": list("xyz"), "formats": ["<f4"] * 3, "itemsize": 32})
SIZES = {
    "720-beam scan": ("scan", 720),
    "7,200-beam scan": ("scan", 7200),
    "24,000-point cloud": ("pointcloud", 24_000),
    "240,000-point cloud": ("pointcloud", 240_000),
}


def sensing_step(robot, mapped, kind, size, poses):
    """Return a function that takes reading k from its message, and steps."""
    filter_ = SafetyFilter.from_parameters(with_lidar(robot, kind, mapped.config))
    model = model_of(kind, filter_.config.sensors["lidar"].pose, mapped.config)
    if kind == "scan":
        lidar = Lidar(mapped.obstacles, model := replace(model, beams=size))
        scans = [lidar.scan(pose).astype(np.float32) for pose in poses]
    else:  # returns are repeated, with fresh noise, up to the size
        lidar, rng = Lidar(mapped.obstacles, replace(model, beams=1500)), np.random.default_rng(0)
        clouds = [lidar.cloud(pose).astype(np.float32) for pose in poses]

    def step(k, nominal):
        if kind == "scan":
            started, layout = time.thread_time(), (model.angle_min, model.angle_increment)
            filter_.observe_scan("lidar", scans[k], *layout, poses[k], 0.05, 10.0)
        else:
            points, records = np.resize(clouds[k], (size, 3)), np.zeros(size, POINT)
            points *= rng.uniform(0.995, 1.005, (size, 1))
            records["x"], records["y"], records["z"] = points.T
            message, started = as_message(records), time.thread_time()
            filter_.observe_points("lidar", decode(message), poses[k])
        filter_.step(poses[k], nominal)
        return time.thread_time() - started

    return filter_, step


def report(folder, worlds, robot, sizes=SIZES):
    seconds, numbers = defaultdict(list), list(barn_worlds(folder))
    for number in numbers[:: len(numbers) // worlds]:
        scenario = barn(folder, number)
        mapped = SafetyFilter.from_parameters({**robot, **scenario.obstacles})
        plant, planner = LaggedPlant(mapped.config, 0.0), scenario.planner(mapped.config)
        plant.reset(scenario.start)
        record = run(mapped, plant, planner, 15, mapped.period, goal=scenario.goal)
        poses, planner = np.array(record.poses).tolist(), scenario.planner(mapped.config)
        nominals = [planner(k * mapped.period, np.array(p)).tolist() for k, p in enumerate(poses)]

        def on_map(k, nominal, mapped=mapped, poses=poses):
            started = time.thread_time()
            mapped.step(poses[k], nominal)
            return time.thread_time() - started

        methods = {name: sensing_step(robot, mapped, *sizes[name], poses) for name in sizes}
        mapped.reset()
        # Turns of ten steps keep the caches warm, and share out what else the machine does.
        for first in range(0, len(nominals), 10):
            for name, (filter_, step) in {"Map": (mapped, on_map), **methods}.items():
                for k in range(len(nominals))[first : first + 10]:
                    seconds[name].append(step(k, nominals[k]))
                    filter_.amend(record.results[k].command)
    usual = np.median(seconds["Map"]), np.mean(seconds["Map"])
    rows = [
        (
            name,
            *(f"{1e3 * value:.2f}" for value in (np.median(t), np.mean(t), np.percentile(t, 99))),
            f"{np.median(t) / usual[0]:.2f}, {np.mean(t) / usual[1]:.2f}",
        )
        for name, t in seconds.items()
    ]
    header = "Input", "Median (ms)", "Mean (ms)", "p99 (ms)", "Over the map's: median, mean"
    print_table(__doc__, header, rows)

"""The real node over loopback DDS, with a map and a cloud."""

import gc
import os
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import PointCloud2
from tqdm import trange

from benchmarks.common import CLUTTER, GO2, print_table
from benchmarks.node.__main__ import spread
from benchmarks.node.rig import FENCE, Rig, spin, warm_up
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.sim.ros.isolation import isolate
from pwa_safety_filter.sim.ros.readings import cloud_message
from pwa_safety_filter.sim.sensors import model_of

MOUNT, RATE = [0.2, 0.0, 0.45, 0.0, 0.0, 0.0], 10


def drive(name, size, duration):
    """Return the rig after a drive with clouds of `size` points at 15 Hz, its start, and its MB."""
    mapped = SafetyFilter.from_parameters({**GO2, **CLUTTER, "keep_in.points": FENCE})
    model = replace(model_of("pointcloud", MOUNT, mapped.config), beams=360)
    lidar, memory = Lidar(mapped.obstacles, model), []
    with ExitStack() as stack:
        executor = SingleThreadedExecutor()
        sensor = "sensors.cloud.type:=pointcloud", f"sensors.cloud.pose:={MOUNT}"
        rig = Rig(stack, executor, name, RATE, odometry_rate=50, parameters=sensor)
        publisher = rig.node.create_publisher(PointCloud2, "cloud", 1)

        def publish():
            stamp, points = rig.node.get_clock().now().to_msg(), lidar.cloud(rig.plant.pose)
            message = cloud_message(np.resize(points.astype(np.float32), (size, 3)))
            message.header.stamp, message.header.frame_id = stamp, "lidar"
            publisher.publish(message)

        rig.node.create_timer(1 / 15, publish)
        warm_up(executor, rig)
        rig.words.clear()
        start = time.monotonic()
        for _ in trange(duration, desc=name, disable=None):
            spin(executor, 1)
            memory.append(rig.usage("filter")[1])
    return rig, start, memory


def words(rig):
    return ", ".join(f"{word} {count}" for word, count in rig.words.most_common())


def ticks(duration):
    rows = []
    for size in (2400, 24_000, 262_144):
        rig, start, _ = drive(f"points_{size}", size, duration)
        for name in ("filter", "relay"):
            times = rig.ticks(name)
            started, published = times[times[:, 0] > start][:-2].T
            timing = spread(published - started), spread(abs(np.diff(started) - 1 / RATE))
            rows.append((size, name, *timing, words(rig) if name == "filter" else ""))
    header = "Points", "Node", "Tick to command (ms)", "Jitter (ms)", "Ticks"
    print_table("Times are median / p99 / maximum.", header, rows)


def soak(duration):
    rig, _, memory = drive("soak", 24_000, duration)
    marks = [memory[int(share * (duration - 1))] for share in (0.1, 0.25, 0.5, 0.75, 1)]
    rows = [
        ("Driven", f"{rig.distance:.0f} m in {duration} s"),
        ("Least clearance", f"{rig.clearance:.3f} m"),
        ("Memory at 10, 25, 50, 75, 100% of the run", ", ".join(f"{m:.1f}" for m in marks) + " MB"),
        ("Ticks by status", words(rig)),
    ]
    print_table("24,000-point clouds at 15 Hz", ("Measure", "Result"), rows)


def report(seconds_of_ticks, seconds_of_soak):
    isolate()
    rclpy.init(args=[])
    gc.freeze()
    with tempfile.TemporaryDirectory() as os.environ["PROBE_FOLDER"]:
        for part, duration in ((ticks, seconds_of_ticks), (soak, seconds_of_soak)):
            if duration:
                part(duration)
    rclpy.shutdown()

"""The filter, a simulated robot and a planner that ignores obstacles, as three ROS 2 processes."""

from __future__ import annotations

import argparse
import math
import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.analytic_plants import PLANTS, make_plant
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.sim.planners import ARRIVED, Waypoints
from pwa_safety_filter.sim.ros.isolation import isolate, node_process
from pwa_safety_filter.sim.sensors import with_lidar
from pwa_safety_filter.supervision.frames.conversions import odometry_pose
from pwa_safety_filter.visualization import plots

ROUTE = [(3.5, 0.0), (6.0, 0.0), (9.0, 0.0), (12.5, 0.0)]
LONGEST = 50.0  # seconds


def drive(
    robot: Path, rocks: Path, plant: str, lidar: bool
) -> tuple[Array, list[DiagnosticStatus]]:
    """Run the three nodes until the robot arrives. Return its poses and the filter's statuses."""
    shared, world = ["--params-file", str(robot)], ["--params-file", str(rocks)]
    if lidar:
        sensing = with_lidar({}, "scan", SafetyFilter.from_file([robot, rocks]).config)
        for name, value in sensing.items():
            shared += ["-p", f"{name}:={np.array(value).tolist()}"]
    nodes = {
        "sim.ros.simulator_node": [*world, "-p", f"sim.plant:={plant}"],
        "sim.ros.planner_node": [*world, "-p", f"planner.waypoints:={np.ravel(ROUTE).tolist()}"],
        "ros.safety_filter_node": [] if lidar else world,
    }
    poses: list[tuple[float, float, float]] = []
    statuses: list[DiagnosticStatus] = []

    def on_odometry(message: Odometry) -> None:
        poses.append(odometry_pose(message))

    isolate()
    with ExitStack() as stack:
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        recorder = rclpy.create_node("recorder")
        recorder.create_subscription(Odometry, "odom", on_odometry, 200)
        recorder.create_subscription(DiagnosticStatus, "safety_filter/status", statuses.append, 200)
        processes = [
            stack.enter_context(node_process(f"pwa_safety_filter.{name}", *shared, *own))
            for name, own in nodes.items()
        ]
        deadline = time.monotonic() + LONGEST
        while time.monotonic() < deadline and all(p.poll() is None for p in processes):
            rclpy.spin_once(recorder, timeout_sec=0.1)
            if poses and math.dist(poses[-1][:2], ROUTE[-1]) < ARRIVED:
                break
    return np.array(poses), statuses


def main() -> int:
    """Run the demo. The exit code is 0 if the robot arrived with no contact."""
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("--plant", choices=PLANTS, default="lagged")
    parser.add_argument("--lidar", action="store_true", help="a simulated scan, and no map")
    parser.add_argument("--output", type=Path, default=Path("build/demo.png"))
    arguments = parser.parse_args()
    files = [Path("config/quadruped.yaml"), Path("config/maps/clutter.yaml")]
    path, statuses = drive(files[0], files[1], arguments.plant, arguments.lidar)
    times = [float(v.value) for s in statuses for v in s.values if v.key == "step_time_ms"]
    if not (len(path) and times):
        print("error: the nodes did not come up; see their messages above", file=sys.stderr)
        return 2

    filter_ = SafetyFilter.from_file(files)
    plant = make_plant(arguments.plant, filter_.config)
    plant.reset((0, 0, 0))
    alone = run(None, plant, Waypoints(filter_.config, ROUTE), LONGEST, 0.1, goal=ROUTE[-1]).path
    ground_truth, arrived = (
        GroundTruth(filter_.obstacles, filter_.body),
        math.dist(path[-1, :2], ROUTE[-1]) < 1,
    )
    contacts = ground_truth.contacts(path)
    words = Counter(status.message.split(":")[0] for status in statuses)
    print(f"\nSimulated run past 13 rocks; the robot {'arrived' if arrived else 'did not arrive'}.")
    print(f"  contacts         {contacts} (planner alone: {ground_truth.contacts(alone)})")
    print(f"  least clearance  {ground_truth.clearance(path):.3f} m")
    print(f"  step time        median {np.median(times):.2f} ms, longest {max(times):.2f} ms")
    print(f"  ticks            {', '.join(f'{n} {word}' for word, n in words.most_common())}")
    figure, axes = plots.comparison(filter_, path, alone, (-0.7, -2.6, 13.1, 2.3))
    plots.finish(axes, "A simulated Go2-sized robot, and a planner that ignores the rocks")
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output)
    print(f"  plot             {arguments.output}")
    return 0 if arrived and not contacts else 1


if __name__ == "__main__":
    sys.exit(main())

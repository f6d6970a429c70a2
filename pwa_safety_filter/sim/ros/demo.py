"""The filter, a simulated robot and a planner that ignores obstacles, as three ROS 2 processes."""

from __future__ import annotations

import argparse
import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import SafetyFilterError
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.analytic_plants import PLANTS, make_plant
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.sim.planners import ARRIVED, Waypoints
from pwa_safety_filter.sim.ros import terrain_demo
from pwa_safety_filter.sim.ros.isolation import parameter_arguments
from pwa_safety_filter.sim.ros.rehearsal import LONGEST, rehearse
from pwa_safety_filter.sim.sensors import with_lidar
from pwa_safety_filter.sim.solid.terrain_run import TERRAINS
from pwa_safety_filter.supervision.frames.conversions import odometry_pose
from pwa_safety_filter.visualization import plots

ROBOT = Path("config/quadruped.yaml")
ROUTE = [(3.5, 0.0), (6.0, 0.0), (9.0, 0.0), (12.5, 0.0)]


def drive(
    robot: Path, rocks: Path, plant: str, lidar: bool
) -> tuple[Array, list[DiagnosticStatus]]:
    """Run the three nodes until the robot arrives. Return its poses and the filter's statuses."""
    shared, world = ["--params-file", str(robot)], ["--params-file", str(rocks)]
    if lidar:
        sensing = with_lidar({}, "scan", SafetyFilter.from_file([robot, rocks]).config)
        shared += parameter_arguments(sensing)
    nodes = {
        "sim.ros.simulator_node": [*world, "-p", f"sim.plant:={plant}"],
        "sim.ros.planner_node": [*world, "-p", f"planner.waypoints:={np.ravel(ROUTE).tolist()}"],
        "ros.safety_filter_node": [] if lidar else world,
    }
    poses: list[tuple[float, float, float]] = []
    statuses: list[DiagnosticStatus] = []

    def on_odometry(message: Odometry) -> None:
        poses.append(odometry_pose(message))

    listeners = [
        (Odometry, "odom", on_odometry),
        (DiagnosticStatus, "safety_filter/status", statuses.append),
    ]
    rehearse(
        shared,
        nodes,
        listeners,
        lambda: bool(poses) and math.dist(poses[-1][:2], ROUTE[-1]) < ARRIVED,
    )
    return np.array(poses), statuses


def main() -> int:
    """Run the demo. The exit code is 0 if it went as it should, and 2 if it could not be run."""
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("--plant", choices=PLANTS, help="default: lagged, or go2 on a terrain")
    parser.add_argument("--lidar", action="store_true", help="a simulated scan, and no map")
    parser.add_argument(
        "--terrain", choices=TERRAINS, help="the walking Go2 with a Mid-360 on this ground"
    )
    parser.add_argument(
        "--output", type=Path, default=Path("build/demo.png"), help="on a terrain it may be a .gif"
    )
    arguments = parser.parse_args()
    if arguments.terrain and arguments.plant not in (None, "go2"):
        parser.error(f"--plant is {arguments.plant}, but must be go2 on a terrain; leave it out")
    try:
        if arguments.terrain:
            return terrain_demo.show(arguments.terrain, ROBOT, arguments.output)
        return show_rocks(arguments.plant or "lagged", arguments.lidar, arguments.output)
    except SafetyFilterError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


def show_rocks(plant_name: str, lidar: bool, output: Path) -> int:
    """Run it. The exit code is 0 if the robot arrived with no contact."""
    files = [ROBOT, Path("config/maps/clutter.yaml")]
    path, statuses = drive(files[0], files[1], plant_name, lidar)
    times = [float(v.value) for s in statuses for v in s.values if v.key == "step_time_ms"]
    if not (len(path) and times):
        print("error: the nodes did not come up; see their messages above", file=sys.stderr)
        return 2

    filter_ = SafetyFilter.from_file(files)
    plant = make_plant(plant_name, filter_.config)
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
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output)
    print(f"  plot             {output}")
    return 0 if arrived and not contacts else 1


if __name__ == "__main__":
    sys.exit(main())

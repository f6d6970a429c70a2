"""Zones alone against zones with the filter, on the simulated Go2, which has only a scan.

The collision monitor's own supervision runs, without ROS. It is given no map.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from tqdm import tqdm

from benchmarks import worlds
from benchmarks.common import GO2, options, print_table
from benchmarks.trials import BODY, go2
from pwa_safety_filter.maps.loader import load_obstacles
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.parameters.collision_monitor import monitor_config
from pwa_safety_filter.sim.fake_messages import no_transforms, odometry, scan
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.sim.lidar import Lidar, LidarModel
from pwa_safety_filter.sim.planners import ARRIVED
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.supervision.zone_supervisor import ZoneSupervisor

PERIOD, POSES_A_PERIOD = 0.1, 5
SCANNER = LidarModel(mount=(0, 0, 0.45, 0, 0, 0), field_of_view=2 * np.pi, hips=())  # on its back


def grown(by):
    return [(x + np.sign(x) * by, y + np.sign(y) * by) for x, y in BODY.vertices.tolist()]


def zone(action, by, **more):
    return {"type": "polygon", "action_type": action, "points": grown(by), **more}


ZONES = {
    "Approach": {"Approach": zone("approach", 0.01, time_before_collision=1.2, min_points=6)},
    "Stop and slow": {"Stop": zone("stop", 0.1), "Slow": zone("slowdown", 0.4, slowdown_ratio=0.3)},
    "None": {},
}
METHODS = [(zones, filtered) for zones in ZONES for filtered in (False, True)]


def monitor(zones, filtered):
    """Return the supervision that a section with these zones gives."""
    section = {
        "nav2_distribution": "jazzy",
        "base_frame_id": "base_link",
        "source_timeout": 1.0,
        "observation_sources": ["scan"],
        "sensors.scan.pose": SCANNER.mount,
        "polygons": list(zones),
        **zones,
    }
    if filtered:
        return FilterSupervisor(
            FilterSnapshot.load(monitor_config({**section, **GO2})), no_transforms
        )
    return ZoneSupervisor(monitor_config(section), no_transforms, no_transforms) if zones else None


def trial(make, arguments, seed, zones, filtered):
    """Return whether the body touched anything, and when it arrived if it did so untouched."""
    scenario = make(*arguments)
    truth = filter_config({**GO2, **scenario.obstacles})
    obstacles, plant, gate = load_obstacles(truth), go2(0.0), monitor(ZONES[zones], filtered)
    ground_truth, lidar = GroundTruth(obstacles, BODY), Lidar(obstacles, SCANNER, seed)
    planner, goal = scenario.planner(truth), scenario.goal
    plant.reset(scenario.start, seed)
    command = (0.0, 0.0, 0.0)
    for step in range(round(scenario.duration / PERIOD)):
        path = []
        for part in range(1, POSES_A_PERIOD + 1):
            path += plant.advance(command, PERIOD / POSES_A_PERIOD)
            now = 1 + (step + part / POSES_A_PERIOD) * PERIOD
            if gate:
                gate.receive_odometry(
                    now, odometry(now, (*plant.pose[:2], 0, *plant.tilt, plant.pose[2]))
                )
        if ground_truth.contacts(np.array(path)):
            return True, None
        if goal and (
            goal(plant.pose) if callable(goal) else np.hypot(*plant.pose[:2] - goal) < ARRIVED
        ):
            return False, now - 1
        command = planner(now - 1, plant.pose).tolist()
        if gate:
            ranges = lidar.scan(plant.pose.tolist(), plant.tilt, now)
            layout = (
                SCANNER.angle_min,
                SCANNER.angle_increment,
                SCANNER.range_min,
                SCANNER.range_max,
            )
            gate.receive_reading(now, "scan", scan(now, ranges, *layout, frame="laser"))
            gate.receive_command(now, command)
            decision = gate.tick(now)
            assert decision.status != "fault", decision.reason
            command = decision.command or (0.0, 0.0, 0.0)
    return False, None


def main():
    parser = options(__doc__)
    parser.add_argument("--barn", help="a folder with BARN's cylinders.csv and paths.csv")
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    seeds = range(7000, 7000 + (2 if arguments.quick else arguments.runs))
    scenes = {
        "Door": [(worlds.door, (seed,), seed) for seed in seeds],
        "Thrown sticks": [(worlds.thrown, (seed,), seed) for seed in seeds],
    }
    if arguments.barn:
        numbers = list(worlds.barn_worlds(arguments.barn))[: 2 if arguments.quick else None]
        scenes["BARN"] = [(worlds.barn, (arguments.barn, n), 7000 + n) for n in numbers]
    rows = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        groups = {
            (scene, *method): [pool.submit(trial, *one, *method) for one in runs]
            for scene, runs in scenes.items()
            for method in METHODS
        }
        for future in tqdm([f for group in groups.values() for f in group], disable=None):
            future.result()
    for (scene, zones, filtered), group in groups.items():
        touched, arrivals = zip(*(future.result() for future in group), strict=True)
        times = [time for time in arrivals if time is not None]
        reached = "" if scene == "Thrown sticks" else len(times)
        median = f"{np.median(times):.1f}" if times else ""
        title = f"{scene}, {len(group)} runs"
        rows.append((title, zones, "yes" if filtered else "no", sum(touched), reached, median))
    header = "Scenario", "Zones", "Filter", "Contacts", "Goals reached", "Median time (s)"
    print_table("A run ends at its first contact", header, rows)


if __name__ == "__main__":
    main()

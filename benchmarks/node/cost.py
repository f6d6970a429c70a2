"""CPU, latency and memory beside Nav2's own collision monitor, and beside an earlier release.

The nodes of a table run at the same time, on the same messages. Both parts need tf2_ros.
"""

import os
import re
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
import yaml

from benchmarks.common import CONFIG, options, print_table
from benchmarks.node.load import Load, Peer
from pwa_safety_filter.sim.ros.isolation import isolate

ROOT = CONFIG.parent
RELAY = [sys.executable, "-m", "benchmarks.node.relay"]
# Nav2 waits for a transform of the command's own time. With tf dated ahead it has one, so that its
# latency is its work alone. A robot's odometry is not dated ahead.
INPUTS = (
    ("720-beam scan", "scan", 0.05),
    ("24,000-point cloud", "pointcloud", 0.05),
    ("The scan, tf not dated ahead", "scan", 0.0),
)


def executable(tree, name):
    """Return the command for one of a checkout's executables, whose module its setup.py names."""
    module = re.search(rf'"{name} = {{NAME}}\.([\w.]+):', (tree / "setup.py").read_text())[1]
    return [sys.executable, "-m", f"pwa_safety_filter.{module}"]


def box(x, y):
    return str([[x, y], [x, -y], [-x, -y], [-x, y]])


def monitor_section(source):
    """Return four zones. The room's posts fire two of them, and the robot passes between them."""
    return {
        "base_frame_id": "base_link",
        "cmd_vel_in_topic": "cmd_vel_nominal",
        "transform_tolerance": 0.5,
        "source_timeout": 1.0,
        "enable_stamped_cmd_vel": False,
        "polygons": ["Stop", "Slow", "Limit", "Approach"],
        "Stop": {"type": "polygon", "action_type": "stop", "points": box(0.45, 0.3)},
        "Slow": {"type": "polygon", "action_type": "slowdown", "points": box(1.2, 0.8)},
        "Limit": {"type": "circle", "action_type": "limit", "radius": 1.5},
        "Approach": {"type": "polygon", "action_type": "approach", "points": box(0.4, 0.25)},
        "observation_sources": ["lidar"],
        "lidar": {"type": source, "topic": f"/{source}"},
    }


def written(folder, parameters):
    path = Path(folder) / "parameters.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    return ["--params-file", str(path)]


def monitors(arguments, seconds):
    rows = []
    for name, source, lead in INPUTS:
        with ExitStack() as stack:
            own = written(
                stack.enter_context(tempfile.TemporaryDirectory()), monitor_section(source)
            )
            peers = [Peer("Nav2", [str(arguments.nav2)], own, ROOT, True)] if arguments.nav2 else []
            for title, tree in (("This monitor", ROOT), ("The release", arguments.release)):
                if tree:
                    peers += [Peer(title, executable(tree, "collision_monitor"), own, tree, True)]
            peers += [Peer("rclpy alone", RELAY, own, ROOT, False)]
            results = Load(stack, peers, source, tf_rate=50, tf_lead=lead).measure(seconds)
        first = results[0]
        for peer, result in zip(peers, results, strict=True):
            median, p99 = np.percentile(result.latencies, (50, 99)) * 1e3
            ratio = median / np.median(first.latencies) / 1e3
            cpu = f"{result.cpu:.1%}", f"{result.cpu / first.cpu:.2f}"
            latency = f"{median:.2f} / {p99:.2f}", f"{ratio:.2f}"
            sent = f"{np.median(result.speeds):.3f}"
            rows.append((name, peer.name, *cpu, *latency, f"{result.megabytes:.0f}", sent))
    header = "Input", "Node", "CPU", "Ratio", "Latency (ms)", "Ratio", "MB", "vx sent"
    print_table(
        "Four zones, commands at 20 Hz, the sensor at 10 Hz and tf at 50 Hz. Latency is the median "
        "/ p99 from publishing a command to its answer's callback. Ratios are to the first node.",
        header,
        rows,
    )


def filters(arguments, seconds):
    sensor = {"sensors.scan": {"type": "scan", "topic": "/scan", "pose": "[0, 0, 0.4, 0, 0, 0]"}}
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        # A Go2 stamps by a clock of its own.
        own = [*written(folder, {**sensor, "odom_stamps": "arrival"}), "-r", "odom:=/odom"]
        trees = {"The release": arguments.release, "This node": ROOT}
        peers = [
            Peer(
                name,
                executable(tree, "safety_filter_node"),
                ["--params-file", f"{tree}/config/quadruped.yaml", *own],
                tree,
                False,
            )
            for name, tree in trees.items()
            if tree
        ]
        peers += [Peer("rclpy alone", RELAY, own, ROOT, False)]
        results = Load(stack, peers, "scan", odometry_rate=150).measure(seconds)
    rows = [
        (
            peer.name,
            f"{result.cpu:.1%}",
            f"{result.cpu / results[0].cpu:.2f}",
            f"{result.megabytes:.0f}",
            f"{np.mean(np.array(result.speeds) > 0):.0%}",
        )
        for peer, result in zip(peers, results, strict=True)
    ]
    print_table(
        "safety_filter_node at 10 Hz, with a 720-beam scan at 10 Hz and odometry at 150 Hz.",
        ("Node", "CPU", "Ratio", "MB", "Commands that walk"),
        rows,
    )


def main():
    parts = {"monitor": monitors, "filter": filters}
    parser = options(__doc__)
    parser.add_argument("--nav2", type=Path, help="nav2_collision_monitor's collision_monitor")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    arguments.release = arguments.release and arguments.release.absolute()
    isolate()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    rclpy.init(args=[])
    for part in arguments.parts:
        parts[part](arguments, 8 if arguments.quick else 40)
    rclpy.shutdown()


if __name__ == "__main__":
    main()

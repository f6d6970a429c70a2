"""Latency, jitter, CPU and memory at three rates; a soak; and two robots side by side."""

import gc
import os
import tempfile
import time
from contextlib import ExitStack
from itertools import cycle

import numpy as np
import rclpy
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from tqdm import trange

from benchmarks.common import options, print_table
from benchmarks.node.rig import Rig, spin, warm_up
from pwa_safety_filter.sim.ros.isolation import isolate

NAMES = ("filter", "relay")
FAULTS = ("no odometry", "NaN command", "no planner", "NaN pose", "old stamps", "bad map")


def spread(seconds):
    """Return the median, p99 and maximum in ms."""
    return " / ".join(f"{value:.2f}" for value in np.percentile(seconds, (50, 99, 100)) * 1e3)


def rates(duration):
    rows = []
    for rate in (10, 50, 100):
        with ExitStack() as stack:
            executor = SingleThreadedExecutor()
            rig = Rig(stack, executor, f"at_{rate}", rate, odometry_rate=50)
            warm_up(executor, rig)
            start, before = time.monotonic(), {name: rig.usage(name) for name in NAMES}
            for _ in trange(duration, desc=f"{rate} Hz"):
                spin(executor, 1)
            end, after = time.monotonic(), {name: rig.usage(name) for name in NAMES}
        cpu = {name: (after[name] - before[name])[0] / (end - start) for name in NAMES}
        for name in NAMES:
            ticks = rig.ticks(name)
            started, published = ticks[(ticks[:, 0] > start) & (ticks[:, 0] < end)].T
            timing = spread(published - started), spread(abs(np.diff(started) - 1 / rate))
            load = f"{cpu[name]:.1%}", f"{cpu[name] / cpu['relay']:.2f}", f"{after[name][1]:.0f}"
            rows.append((rate, name, *timing, *load))
    header = "Hz", "Node", "Tick to command (ms)", "Jitter (ms)", "CPU", "Over relay", "MB"
    print_table("Times are median / p99 / maximum.", header, rows)


def costmap(rig, rng):
    """Return 6 m around the robot, with a few blobs that are not on top of it."""
    values = np.zeros((120, 120), dtype=np.int8)
    for row, column in rng.integers(0, 114, (10, 2)):
        if np.hypot(row - 57, column - 57) > 30:
            values[row : row + 6, column : column + 6] = 100
    message = OccupancyGrid(data=values.ravel()[rig.fault == "bad map" :].tolist())
    message.header.frame_id, info = "odom", message.info
    info.width, info.height, info.resolution = 120, 120, 0.05
    info.origin.position.x, info.origin.position.y = (rig.plant.pose[:2] - 3).tolist()
    return message


def soak(duration):
    rng, faults, memory, changes = np.random.default_rng(0), cycle(FAULTS), [], []
    with ExitStack() as stack:
        executor = SingleThreadedExecutor()
        live = "map.topic:=costmap", "map.rolling:=true", "map.timeout:=0.7"
        rig = Rig(stack, executor, "soak", 50, odometry_rate=500, parameters=live)
        maps = rig.node.create_publisher(OccupancyGrid, "costmap", 1)
        rig.node.create_timer(0.2, lambda: maps.publish(costmap(rig, rng)))
        client = rig.node.create_client(
            SetParametersAtomically, "safety_filter/set_parameters_atomically"
        )
        warm_up(executor, rig)
        start = time.monotonic()
        for second in trange(duration, desc="soak"):
            rig.fault = next(faults) if second % 10 == 5 else None
            if second % 7 == 3:
                value = [0.005, 0.01, 2.0][len(changes) % 3]  # the last must be refused
                change = Parameter("risk.epsilon", value=value).to_parameter_msg()
                changes.append(
                    client.call_async(SetParametersAtomically.Request(parameters=[change]))
                )
            spin(executor, 1)
            memory.append(rig.usage("filter")[1])
    gaps = {}
    for name in NAMES:
        times = np.array([t for t in rig.arrivals[name] if t > start])
        gaps[name] = np.column_stack([times[:-1], times[1:]])
    long = {name: spans[np.diff(spans)[:, 0] > 3 / 50] for name, spans in gaps.items()}
    own = sum(
        not ((long["relay"][:, 0] < b) & (long["relay"][:, 1] > a)).any() for a, b in long["filter"]
    )
    accepted = sum(change.done() and change.result().result.successful for change in changes)
    marks = [memory[int(share * (duration - 1))] for share in (0.1, 0.25, 0.5, 0.75, 1)]
    rows = [
        ("Driven", f"{rig.distance:.0f} m in {duration} s"),
        ("Least clearance", f"{rig.clearance:.3f} m"),
        ("Parameter changes accepted", f"{accepted} of {len(changes)}"),
        ("Gaps over three periods: filter, relay", ", ".join(str(len(long[n])) for n in NAMES)),
        ("Of these, the filter's alone", own),
        (
            "Longest gap: filter, relay",
            ", ".join(f"{np.diff(gaps[n]).max() * 1e3:.0f} ms" for n in NAMES),
        ),
        ("Memory at 10, 25, 50, 75, 100% of the run", ", ".join(f"{m:.1f}" for m in marks) + " MB"),
        (
            "Ticks by status",
            ", ".join(f"{word} {count}" for word, count in rig.words.most_common()),
        ),
    ]
    print_table("Soak", ("Measure", "Result"), rows)


def pair(duration):
    """One robot only spins left and the other right, so a stray message shows by its sign."""
    with ExitStack() as stack:
        executor, rigs = SingleThreadedExecutor(), {}
        for name, sign in (("left", 1), ("right", -1)):
            rigs[sign] = Rig(stack, executor, name, 50, odometry_rate=50)
            rigs[sign].plant.reset((-0.3 if sign > 0 else 12.1, 0.5, 0))
            rigs[sign].planner = lambda *_, sign=sign: (0, 0, 0.123 * sign)
        warm_up(executor, *rigs.values())
        spin(executor, duration)
    rows = [
        (
            "left" if sign > 0 else "right",
            *(sum(c[2] == 0.123 * s for c in rig.commands) for s in (sign, -sign)),
        )
        for sign, rig in rigs.items()
    ]
    print_table("Two robots", ("Namespace", "Own commands", "The other's commands"), rows)


def main():
    parts = {"rates": (rates, 40), "soak": (soak, 1200), "pair": (pair, 20)}
    parser = options(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    isolate()
    rclpy.init(args=[])
    gc.freeze()
    with tempfile.TemporaryDirectory() as os.environ["PROBE_FOLDER"]:
        for part, duration in map(parts.get, arguments.parts):
            part(max(duration // 20, 8) if arguments.quick else duration)
    rclpy.shutdown()


if __name__ == "__main__":
    main()

"""The CPU time from a reading to the command, against a 20,000-point sweep in another checkout."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.common import CONFIG, print_table
from benchmarks.solid.trial import Setup, barn, trial
from benchmarks.worlds import barn_worlds
from pwa_safety_filter.sim.depth_camera import Pinhole
from pwa_safety_filter.sim.scene import Box
from pwa_safety_filter.sim.solid.sensor_models import sensor_model

# Run in the checkout that is timed, so it may use the released interface only.
SERVER = """
import logging, pickle, sys, time
sys.path.insert(0, ".")
from pwa_safety_filter import SafetyFilter
logging.disable()
filter_ = SafetyFilter.from_file("config/quadruped.yaml", pickle.load(sys.stdin.buffer))
while request := pickle.load(sys.stdin.buffer):
    method, reading, pose, tilt, sent = request
    started = time.thread_time()
    getattr(filter_, method)("lidar", *reading, pose, tilt=tilt)
    filter_.step(pose, (0.9, 0, 0))
    pickle.dump(time.thread_time() - started, sys.stdout.buffer)
    sys.stdout.flush()
    filter_.amend(sent)
"""
LIDAR = sensor_model("mid360")
CAMERA = sensor_model("depth", lens=Pinhole(160, 120))
LENS = Pinhole(640, 480)
HALL = (  # so that every beam returns
    Box.between((-9, 5), (-2, 15), (3, 3.1)),
    *(Box.between((x, x + 0.1), (-2, 15), (0, 3)) for x in (-9, 5)),
    *(Box.between((-9, 5), (y, y + 0.1), (0, 3)) for y in (-2, 15)),
)


def recorded(folder, number):
    """Return the pose, tilt, sweep, depth image and command of each step of a walk with a map."""
    scenario, rng, frames = barn(folder, number), np.random.default_rng(0), []

    def record(time, plant):
        readings = (model.read(plant.world, len(frames), rng) for model in (LIDAR, CAMERA))
        frames.append((plant.pose.tolist(), plant.tilt, *readings))

    scenario = scenario._replace(scene=scenario.scene.plus(*HALL), events=record)
    commands = trial(scenario, number, Setup("map")).commands.tolist()
    return [(*frame, sent) for frame, sent in zip(frames, commands, strict=True)]


def sweep_of(size):
    """Returns are repeated, with fresh noise, up to the size."""

    def reading(sweep, _):
        noise = np.random.default_rng(0).uniform(0.998, 1.002, (size, 1))
        return "observe_points", [(np.resize(sweep, (size, 3)) * noise).astype(np.float32)]

    return reading


def large_image(_, image):
    return "observe_depth", [image.repeat(4, 0).repeat(4, 1), tuple(map(float, LENS.intrinsics))]


def report(checkout, folder, count):
    here, numbers = CONFIG.parent, list(barn_worlds(folder))
    cases = {
        "20,000 points, the other checkout": (Path(checkout), LIDAR, sweep_of(20_000)),
        "20,000 points": (here, LIDAR, sweep_of(20_000)),
        "262,144 points": (here, LIDAR, sweep_of(262_144)),
        "A 640 by 480 depth image": (here, CAMERA, large_image),
    }
    seconds = {name: [] for name in cases}
    for number in numbers[len(numbers) // (2 * count) :: len(numbers) // count]:
        frames = recorded(folder, number)
        for name, (where, model, reading) in cases.items():
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": -1}
            with subprocess.Popen([sys.executable, "-c", SERVER], cwd=where, **pipes) as server:
                pickle.dump(model.parameters("lidar"), server.stdin)
                for pose, tilt, sweep, image, sent in frames:
                    pickle.dump((*reading(sweep, image), pose, tilt, sent), server.stdin)
                    server.stdin.flush()
                    seconds[name].append(pickle.load(server.stdout))
                pickle.dump(None, server.stdin)
    base = np.mean(next(iter(seconds.values())))
    rows = [
        (
            name,
            f"{1e3 * np.mean(t):.1f}",
            f"{1e3 * np.percentile(t, 99):.1f}",
            f"{np.mean(t) / base:.2f}",
        )
        for name, t in seconds.items()
    ]
    header = "Reading", "Mean (ms)", "p99 (ms)", "Mean over the first row's"
    print_table("CPU time of one reading and one step, in BARN", header, rows)

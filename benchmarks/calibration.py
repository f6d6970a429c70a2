"""Record the excitation pattern on a simulated robot, calibrate on it, and then drive BARN."""

import tempfile
from pathlib import Path

import numpy as np
from tqdm import trange

from benchmarks import barn
from benchmarks.common import CONFIG, GO2, options, print_table
from benchmarks.trials import Setup, plant_of
from pwa_safety_filter.calibration.calibrate import calibrate
from pwa_safety_filter.calibration.excitation import ExcitationPattern
from pwa_safety_filter.calibration.report import write_files
from pwa_safety_filter.logs.log import Log, Series
from pwa_safety_filter.parameters import filter_config, read_parameter_file
from pwa_safety_filter.sim.plant import TICK

REAL_LIKE = {
    "robot.max_velocity": GO2["robot.max_velocity"],
    "robot.response_time": 0.3,
    "robot.delay": 0.14,
    "robot.gain": [0.8, 0.74, 0.9],
    "noise.model": "laplace",
    "noise.std": [0.01, 0.01, 0.02],
    "noise.frame": "body",
    "noise.growth.speed": [1, 1, 1],
    "risk.epsilon": 0.1,
    "risk.horizon": 10,
}
ROOM = 3.5  # m around the start
FALL = 3.0  # s
HEADER = """# A Unitree Go2: what pwa-filter calibrate fits to a simulated one. Calibrate on yours:
# see docs/calibration.md. Obstacles are in maps/, and settings for drivers in drivers/.
"""


def recorded(setup, minutes, seed):
    """Return a log of the excitation pattern on a setup's plant."""
    plant, rows, config = plant_of(setup), [], filter_config({**GO2, "map.topic": "none"})
    pattern, pauses = ExcitationPattern(config, (0, 0), ROOM, seed), 0.0
    plant.reset((0, 0, 0), seed)
    for k in trange(600 * minutes, desc="recording", disable=None):
        command = pattern(k / 10, plant.pose)
        poses = [plant.pose, *plant.advance(command, 0.1)[:-1]]
        times = pauses + k / 10 + np.arange(len(poses)) / (10 * len(poses))
        rows += [(time, *pose, *command) for time, pose in zip(times, poses, strict=True)]
        if plant.has_fallen:  # its last seconds are cut out, and it is stood up again
            rows, pauses = rows[: -round(FALL / TICK)], pauses + 60
            plant.reset((0, 0, 0), seed + k)
    times, poses, commands = np.split(np.array(rows), (1, 4), axis=1)
    return Log("pattern", Series(times[:, 0], poses), Series(times[:, 0], commands))


def calibrated(setup, minutes, seed, folder, law=None):
    """Record a log, calibrate, and return the parameter file."""
    write_files(calibrate(recorded(setup, minutes, seed), GO2, law), Path(folder))
    return Path(folder) / "parameters.yaml"


def ship():
    """Fit config/quadruped.yaml again. What calibrate does not fit stays as it is."""
    with tempfile.TemporaryDirectory() as folder:
        lines = calibrated(Setup(), 120, 0, folder, "student_t").read_text().splitlines(True)
    kept = [line for line in lines if not line.startswith("#") and "samples_file" not in line]
    (CONFIG / "quadruped.yaml").write_text(HEADER + "".join(kept))


def main():
    parser = options(__doc__)
    parser.add_argument("barn", nargs="?", help="the folder of cylinders.csv and paths.csv")
    parser.add_argument("--ship", action="store_true", help=ship.__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    if arguments.ship:
        return ship()
    if not arguments.barn:
        parser.error("give BARN's folder, or --ship")
    setups = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, plant in (("Walking Go2", None), ("Slow base", REAL_LIKE)):
            fitted = read_parameter_file(
                calibrated(Setup(plant=plant), 3 if arguments.quick else 10, 1000, folder)
            )
            setups[f"{name}, no filter"] = Setup("none", plant=plant)
            setups[f"{name}, calibrated"] = Setup(overrides=fitted, plant=plant)

        results = barn.drive(arguments.barn, setups, arguments)
    rows = [
        barn.summary(name, outcomes, results[f"{name.split(',')[0]}, no filter"])
        for name, outcomes in results.items()
    ]
    return print_table(__doc__, rows[0], [row.values() for row in rows])


if __name__ == "__main__":
    main()

"""`replay`, `simulate` and `check` with sensors."""

import numpy as np
import pytest

from pwa_safety_filter.cli.main import main
from test.logs.recordings import record, write_bag, write_csv
from test.setups import GO2_FILE

ROBOT = [str(GO2_FILE), "-p", "model_check:=false", "-p", "perception.base_height:=0"]


@pytest.fixture(scope="module")
def charge():
    """4 s straight ahead, which ends 2.3 m on."""
    return record(4, lambda *_: np.array([0.75, 0, 0]))


def run(capsys, *words):
    code = main([str(word) for word in words])
    return code, "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("option", "topic", "storage", "clock_error"),
    [
        ("--scan", "/scan", "MCAP", 0),
        ("--cloud", "points", "SQLITE3", 1e6),
        ("--scan", "scan", "ROS1", 0),
    ],
)
def test_replay_steps_in_as_a_sensed_wall_nears(
    tmp_path, capsys, charge, option, topic, storage, clock_error
):
    name = "run.bag" if storage == "ROS1" else "run"
    bag = write_bag(tmp_path / name, charge, storage, clock_error=clock_error, wall=2.8)
    code, text = run(capsys, "replay", bag, *ROBOT, option, topic, "-o", tmp_path / "a.png")
    rows = [line.split() for line in text.splitlines() if f"sensors.{option[2:]}" in line]
    assert code == 0, text
    assert 2.2 < float(rows[0][0]) < 3.9
    assert "stale_sensor" not in text
    assert (tmp_path / "a.png").exists()


def test_replay_names_a_sensor_that_the_log_lacks(tmp_path, capsys, charge):
    bag = write_bag(tmp_path / "run", charge, wall=3)
    code, text = run(capsys, "replay", bag, *ROBOT, "--scan", "laser")
    assert code == 2
    assert "LaserScan topic named laser, but has /scan" in text
    table = write_csv(tmp_path / "run.csv", charge)
    assert "give a bag" in run(capsys, "replay", table, *ROBOT, "--scan", "scan")[1]


@pytest.mark.parametrize("kind", ["scan", "pointcloud", "range"])
def test_simulate_hides_the_map_from_a_robot_with_a_lidar(capsys, kind):
    words = "simulate", *ROBOT, "-p", "obstacles.wall.halfspaces:=[-1,0,-2]", "--lidar", kind
    drive = "--plant lagged --runs 1 --start 0 0 0 --goal 4 0 --duration 3.5"
    code, text = run(capsys, *words, *drive.split())
    assert code == 0, text
    assert "runs with contact  0" in text
    assert 0 < float(text.split("least clearance")[1].split()[0]) < 0.4


def test_check_accepts_sensors_with_no_map(capsys):
    code, text = run(capsys, "check", GO2_FILE, GO2_FILE.parent / "sensors" / "go2_lidar.yaml")
    assert code == 0
    assert "Sensors: lidar" in text

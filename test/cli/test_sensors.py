"""`replay`, `simulate` and `check` with sensors."""

import numpy as np
import pytest

from pwa_safety_filter.cli.main import main
from test.logs.recordings import record, write_bag, write_csv
from test.setups import GO2_FILE
from test.supervision.cameras import MOUNT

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


@pytest.mark.parametrize("storage", ["MCAP", "ROS1"])
@pytest.mark.parametrize("extra", ["camera", "livox"])
def test_replay_reads_depth_images_and_livoxs_messages(tmp_path, capsys, charge, extra, storage):
    name = "run.bag" if storage == "ROS1" else "run"
    bag = write_bag(tmp_path / name, charge, storage, wall=2.8, extra=extra)
    options = {
        "camera": ("--depth", "cam/depth", "-p", f"sensors.depth.pose:={list(MOUNT)}"),
        "livox": ("-p", "sensors.own.type:=livox", "-p", "sensors.own.topic:=livox/lidar"),
    }
    code, text = run(capsys, "replay", bag, *ROBOT, *options[extra], "-o", tmp_path / "a.svg")
    rows = [line.split() for line in text.splitlines() if "sensors." in line]
    assert code == 0, text
    assert 2.0 < float(rows[0][0]) < 3.9
    assert "stale_sensor" not in text
    assert ("No sensor covers drops" in text) == (extra == "livox")
    assert "seen free" in (tmp_path / "a.svg").read_text()


def test_replay_names_a_missing_camera_info(tmp_path, capsys, charge):
    bag = write_bag(tmp_path / "run", charge[:20], wall=2.8, extra="image")
    code, text = run(capsys, "replay", bag, *ROBOT, "--depth", "/cam/depth")
    assert code == 2
    assert "CameraInfo topic named /cam/camera_info" in text
    assert "sensors.depth.info_topic" in text


def test_replay_says_what_blocked(tmp_path, capsys):
    waiting = record(4, lambda *_: np.zeros(3))
    waiting[:, 4] = 0.05
    bag = write_bag(tmp_path / "run", waiting, wall=0.47)
    _, text = run(capsys, "replay", bag, *ROBOT, "--scan", "scan")
    (line,) = (line for line in text.splitlines() if line.startswith("Blocked for"))
    assert "an obstacle is in the way of the command; if sensors.scan" in line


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


@pytest.mark.parametrize(
    ("preset", "pitch", "said"),
    [
        ("ld19", None, "of the type scan, which covers no drops"),
        ("mid360", 0.0, "from 3.63 m ahead of the body, so it covers no drops"),
        ("mid360", 0.436, "and covers drops"),
        ("mid360", None, "to tell, set sensors.cloud.pose"),
    ],
)
def test_check_says_what_covers_no_drops_and_draws_it(tmp_path, capsys, preset, pitch, said):
    pose = () if pitch is None else ("-p", f"sensors.cloud.pose:=[0.295,0,0.45,0,{pitch},0]")
    files = GO2_FILE, GO2_FILE.parent / "sensors" / f"{preset}.yaml"
    code, text = run(capsys, "check", *files, *pose, "-o", tmp_path / "a.svg")
    assert code == 0
    assert said in text
    assert ("Warning: No sensor covers drops" in text) == ("no drops" in said)
    assert ("ground in view" in (tmp_path / "a.svg").read_text()) == bool(pose)


def test_check_draws_the_ground_beside_the_map(tmp_path, capsys):
    config = GO2_FILE.parent
    files = GO2_FILE, config / "sensors" / "go2_lidar.yaml", config / "maps" / "clutter.yaml"
    assert run(capsys, "check", *files, "-o", tmp_path / "a.png")[0] == 0
    assert {path.name for path in tmp_path.iterdir()} == {"a.png", "a_ground.png"}


def test_simulate_refuses_a_sensor_that_it_has_no_model_of(capsys):
    files = str(GO2_FILE), str(GO2_FILE.parent / "maps" / "corridor.yaml")
    assert main(["simulate", *files, "-p", "sensors.top.type:=livox", "--runs", "1"]) == 2
    assert "sensors.top.type is 'livox'" in capsys.readouterr().err

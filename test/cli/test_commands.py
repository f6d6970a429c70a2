import os
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.cli.main import main
from pwa_safety_filter.visualization import plots
from test.logs.recordings import record, write_bag, write_csv
from test.maps.test_map_file import write_map
from test.setups import GO2_FILE, WALL, drive, robot_like
from test.supervision.mounts import LIDARS

CORRIDOR = GO2_FILE.parent / "maps" / "corridor.yaml"
AT_A_WALL = [GO2_FILE, "-p", "obstacles.wall$_$.halfspaces:=[-1, 0, -2]"]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        assert main([str(argument) for argument in arguments]) == code
        output = capsys.readouterr()
        return output.err if code == 2 else output.out

    return run


def rooms(door):
    """Two rooms with a door between them."""
    y = door / 2
    half = [(-3, 2), (2, 2), (2, y), (2.2, y), (2.2, 2), (5, 2)]
    return f"keep_in.points:={np.ravel(half + [(x, -y) for x, y in half[::-1]]).tolist()}"


def test_the_narrowest_gap_that_check_prints_is_the_one_the_filter_passes(cli):
    gap = float(re.search(r"Narrowest gap: ([\d.]+)", cli("check", GO2_FILE, CORRIDOR))[1])
    for door, is_open in ((gap + 0.04, True), (gap - 0.04, False)):
        assert ("2 regions" not in cli("check", GO2_FILE, "-p", rooms(door))) == is_open
        filter_ = SafetyFilter.from_file(GO2_FILE, {"keep_in.points": rooms(door).split("=")[1]})
        robot = robot_like(filter_, (1, 0, 0))
        drive(filter_, robot, (0.3, 0, 0), 150)
        assert (robot.pose[0] > 2.6) == is_open


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("control_rate:=2", "rescaling errors that far"),
        ("search.max_iterations:=1", "search.max_iterations is 1"),
        ("noise.std:=[0,0,0]", "follows the model exactly"),
        ("risk.epsilon:=0.9", "next to nothing"),
    ],
)
def test_check_warns_of_what_the_derivation_does_not_cover(cli, change, said):
    assert "Warning" not in cli("check", *AT_A_WALL)
    assert said in cli("check", *AT_A_WALL, "-p", change)


def test_check_draws_and_never_overwrites_unasked(cli, tmp_path):
    arguments = "check", GO2_FILE, "-p", rooms(0.5), "-o", "out/map.png"
    cli(*arguments)
    assert Image.open(tmp_path / "out" / "map.png").width > 500
    assert "--force" in cli(*arguments, code=2)
    cli(*arguments, "--force")
    assert "no room" in cli("check", GO2_FILE, CORRIDOR, "-p", "robot.radius:=1", code=1)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["check", GO2_FILE], "no source of obstacles"),
        (["check", "gone.yaml"], "gone.yaml cannot be read"),
        (["check", *AT_A_WALL, "-p", "risk.epsilon"], "name:=value"),
        (["check", *AT_A_WALL, "-o", "map.doc"], ".png"),
        (["simulate", *AT_A_WALL, "--start", 3, 0, 0], "in an obstacle"),
        (["calibrate", "gone.csv"], "gone.csv cannot be read"),
    ],
)
def test_bad_input_is_one_line(cli, arguments, said):
    (line,) = cli(*arguments, code=2).splitlines()
    assert said in line


def test_simulate_estimates_the_corridors_risk(cli):
    paper = (
        "robot.max_velocity:=[5,5,5]",
        "noise.std:=[0,0.03,0]",
        "risk.epsilon:=0.2",
        "risk.horizon:=2",
    )
    options = [text for item in paper for text in ("-p", item)]
    output = cli(
        "simulate", CORRIDOR, *options, "--runs", 300, "--start", 0, 0.4, 1.57, "--goal", 0, 9
    )
    low, high = map(float, re.search(r"interval ([\d.]+) to ([\d.]+)", output).groups())
    assert low < 1 - 0.8**0.98 < high  # pressed to the wall at every step, it spends its whole risk


def test_simulate_animates(cli, tmp_path):
    cli(
        "simulate", *AT_A_WALL, "--runs", 1, "--duration", 0.5, "--plant", "lagged", "-o", "run.gif"
    )
    assert Image.open(tmp_path / "run.gif").n_frames > 3


def test_calibrate_writes_files_that_load_and_keeps_them(cli, tmp_path):
    log = write_csv(tmp_path / "<b>&.csv", record(60))
    arguments = "calibrate", log, GO2_FILE, "-p", "risk.horizon:=0.1", "-p", "risk.epsilon:=0.05"
    assert "whatever their distribution" in cli(*arguments, "--noise-model", "samples")
    folder = tmp_path / "calibration"
    filter_ = SafetyFilter.from_file(folder / "parameters.yaml", WALL)
    assert "samples" in filter_.guarantee()
    assert filter_.body.width == pytest.approx(0.31)
    assert "&lt;b&gt;&amp;.csv" in (folder / "report.html").read_text()
    (folder / "samples.csv").write_text("mine")
    assert "exists" in cli(*arguments, code=2)
    assert (folder / "samples.csv").read_text() == "mine"


def test_replay_says_where_and_why(cli, tmp_path):
    rows = record(8, lambda *_: np.array([0.4, 0, 0]))
    rows = np.delete(rows, slice(40, 70), axis=0)
    output = cli("replay", write_csv(tmp_path / "$_$.csv", rows), *AT_A_WALL, "-o", "replay.png")
    spans = [line.split() for line in output.splitlines()[1:-2]]
    assert [span[2] for span in spans if span[2] != "blocked"] == [
        "waiting",
        "stale_odometry",
        "corrected",
        "recovering",
    ]
    assert spans[-1][-1] == "wall$_$"
    assert float(spans[-1][4]) == pytest.approx(2 - 0.35 - rows[-5, 1], abs=0.02)


def test_replay_places_odometry_by_the_bags_transforms_or_refuses(cli, tmp_path):
    rows, options = record(2, lambda *_: np.zeros(3)), [*AT_A_WALL, "-p", "map.frame:=map"]
    assert "record /tf" in cli("replay", write_bag(tmp_path / "a", rows), *options, code=2)
    assert "recovering" in cli("replay", write_bag(tmp_path / "b", rows, shift=1.9), *options)
    assert "recovering" not in cli("replay", write_bag(tmp_path / "c", rows, shift=0.0), *options)


def test_replay_finds_the_body_and_a_saved_maps_frame_in_the_bag(cli, tmp_path, warnings):
    room = np.full((40, 40), 254, dtype=np.uint8)
    rows = record(1, lambda *_: np.zeros(3), std=0)
    options = GO2_FILE, "--map", write_map(tmp_path, room, origin=[-2, -2, 0])
    options += "-p", "base_frame:=base"
    bag = write_bag(tmp_path / "a", rows, shift=1.9, mount=LIDARS[1], roll=np.pi)
    (span,) = (row for row in cli("replay", bag, *options).splitlines() if "recovering  " in row)
    assert float(span.split()[4]) == pytest.approx(2 - 1.9 - 0.35, abs=0.01)
    assert not warnings.text
    assert "recovering" not in cli("replay", write_bag(tmp_path / "b", rows), *options)
    assert "taken to be in 'odom'" in warnings.text


def test_replay_holds_commands_only_if_told(cli, tmp_path):
    rows = record(3, lambda *_: np.array([0.1, 0, 0]))
    rows[1:, 4:] = np.nan
    arguments = "replay", write_csv(tmp_path / "a.csv", rows), *AT_A_WALL
    assert "stale_command" in cli(*arguments)
    assert "stale_command" not in cli(*arguments, "--hold-commands")


def test_each_status_has_its_own_colour():
    words = ["corrected", "blocked", "recovering", "waiting", "invalid_input", "no_transform"]
    words += [f"stale_{what}" for what in ("odometry", "command", "map", "sensor")] + ["fault"]
    axes = Figure().subplots()
    plots.mark_steps(axes, np.zeros((len(words) + 1, 3)), ["passed", *words])
    assert sorted(line.get_label() for line in axes.lines) == sorted(words)
    assert len({to_rgb(line.get_color()) for line in axes.lines}) == len(words)


@pytest.mark.parametrize("command", ["check", "replay", "--help"])
def test_a_closed_pipe_is_no_error_and_the_picture_is_still_drawn(tmp_path, command):
    log = [write_csv(tmp_path / "a.csv", record(1))] * (command == "replay")
    words = [command, *log, GO2_FILE, CORRIDOR, "-o", tmp_path / "a.png"]
    reading, writing = os.pipe()
    os.close(reading)
    ended = subprocess.run(
        [sys.executable, "-m", "pwa_safety_filter", *words], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert ended.returncode == 0
    assert b"pipe" not in ended.stderr.lower()
    assert (tmp_path / "a.png").exists() == (command != "--help")


def test_files_and_p_apply_in_the_order_in_which_they_are_typed(cli, tmp_path, warnings):
    (tmp_path / "a.yaml").write_text("/**/safety_filter: {ros__parameters: {risk.epsilon: 0.02}}")
    (tmp_path / "b.yaml").write_text("/go2/*: {ros__parameters: {risk.epsilon: 0.04}}")
    p = "-p", "risk.epsilon:=0.03"
    assert "at most 0.03" in cli("check", *AT_A_WALL, "a.yaml", *p)
    assert not warnings.text
    assert "at most 0.02" in cli("check", *AT_A_WALL, *p, "a.yaml")
    assert "-p risk.epsilon is overridden by a.yaml" in warnings.text
    assert "at most 0.04" in cli("check", *AT_A_WALL, "a.yaml", "b.yaml")
    assert "as the node /go2/safety_filter" in warnings.text
    assert "at most 0.02" in cli("check", *AT_A_WALL, "a.yaml", "b.yaml", "--node", "safety_filter")
    assert "/go2/* are not used" in warnings.text


def test_the_version_is_the_packages(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    name, version = capsys.readouterr().out.split()
    assert name == "pwa-filter"
    assert f"<version>{version}</version>" in (GO2_FILE.parents[1] / "package.xml").read_text()

"""Files and commands of format version 1. Its release wrote all that is in data/format_1."""

import json
from pathlib import Path

import pytest

from pwa_safety_filter import SafetyFilter, Status
from pwa_safety_filter.parameters import read_parameter_files
from test.robot.setups import WALL, drive, robot_like

DATA = Path(__file__).parent / "data" / "format_1"


@pytest.mark.parametrize("case", json.loads((DATA / "ideal_commands.json").read_text()))
def test_the_papers_robot_gets_the_same_commands(case):
    filter_ = SafetyFilter.from_parameters(case["parameters"])
    for pose, nominal, age, command, status in case["steps"]:
        result = filter_.step(pose, nominal, age=age)
        assert (result.command, result.status) == (pytest.approx(command, abs=1e-4), status)


@pytest.mark.parametrize(
    "names",
    [
        ["quadruped.yaml", "clutter.yaml"],
        ["quadruped.yaml", "go2_ros2_sdk.yaml", "nav2.yaml"],
        ["calibration/parameters.yaml"],
    ],
)
def test_stored_files_open_whole_and_keep_their_meaning(names):
    paths = [DATA / name for name in names]
    assert SafetyFilter.from_file(paths, WALL).settings.keys() >= read_parameter_files(paths).keys()
    far = {"obstacles.behind.halfspaces": [1, 0, -8]}
    filter_ = SafetyFilter.from_file(paths, far)
    robot = robot_like(filter_, (-6, 0, 0))
    results = drive(filter_, robot, (-1, 0, 0), 150)
    kept = filter_.margin_along((1, 0))[0] + filter_.settings["barrier.standoff"]
    assert results[-1].clearance == pytest.approx(kept, abs=0.012)
    assert all(result.status != Status.RECOVERING for result in results)
    # The new behaviours are off: told to stand inside the margin, it leaves.
    filter_.reset()
    assert filter_.step((robot.pose[0] - 0.8 * kept, 0, 0), (0, 0, 0)).command[0] > 0

"""Programs and files of each release keep working. A release wrote all in its data/format_N."""

import json
from pathlib import Path

import pytest

from pwa_safety_filter import SafetyFilter, Status
from pwa_safety_filter.parameters import read_parameter_files
from pwa_safety_filter.parameters.declarations import belongs_to_ros
from pwa_safety_filter.parameters.validation import checked
from test.public_interface import describe
from test.setups import GO2_FILE, WALL, drive, robot_like

DATA, SECOND = (Path(__file__).parent / "data" / f"format_{version}" for version in (1, 2))
CORRECTED = {
    (DATA, "map.lethal_threshold")
}  # its default of 100 let the robot through SLAM's walls
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture
def interface(monkeypatch):
    monkeypatch.chdir(GO2_FILE.parents[1])
    return describe()


def takes_the_same_calls(old, new):
    """Tell whether a signature has only gained optional arguments, after the old ones."""
    positional = [argument[0] for argument in old if argument[1] in BY_POSITION]
    by_name = {name: (kind, default) for name, kind, default in new}
    kept = all(
        name in by_name and by_name[name][0] == kind and default in (None, by_name[name][1])
        for name, kind, default in old
    )
    added = [argument for argument in new if argument[0] not in {name for name, _, _ in old}]
    optional = all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    return kept and optional and [argument[0] for argument in new[: len(positional)]] == positional


@pytest.mark.parametrize("release", [DATA, SECOND], ids=["first", "second"])
def test_the_released_interface_is_all_there(release, interface):
    broken = []
    for part, entries in json.loads((release / "interface.json").read_text()).items():
        assert entries
        for name, old in entries.items():
            new = interface[part].get(name, "missing")
            if isinstance(old, list) and isinstance(new, list):
                fine = takes_the_same_calls(old, new)
            else:
                fine = new == old or (old is None and new != "missing")
            broken += [] if fine or (release, name) in CORRECTED else [(name, old, new)]
    assert not broken


def test_a_signature_that_breaks_a_call_is_noticed():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert takes_the_same_calls([a], [a, b])
    for old, new in (([a], [b, a]), ([a, b], [a]), ([b], [b, a]), ([b], [[*b[:2], "2"]])):
        assert not takes_the_same_calls(old, new)


@pytest.mark.parametrize(
    "path", sorted(SECOND.glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_the_second_releases_files_open_whole(path):
    paths = [SECOND / "quadruped.yaml", path]
    settings = SafetyFilter.from_file(paths, WALL).settings
    for name, value in read_parameter_files(paths).items():
        assert belongs_to_ros(name) or settings[name] == checked(name, value)


@pytest.mark.parametrize("case", json.loads((SECOND / "margins.json").read_text()))
def test_the_second_releases_files_keep_their_risk_and_margin(case):
    filter_ = SafetyFilter.from_file([SECOND / name for name in case["files"]], WALL)
    assert filter_.step_risk == pytest.approx(case["step_risk"])
    # That release drew a polygon around the ellipsoid, which stuck out by a millimetre or so.
    assert filter_.margin == pytest.approx(case["margin"], abs=1.5e-3)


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

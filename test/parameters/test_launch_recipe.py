"""What the launch arguments come to."""

import runpy

import pytest

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.parameters.launch_recipe import Recipe
from test.setups import GO2_FILE

CORRIDOR = str(GO2_FILE.parent / "maps" / "corridor.yaml")


def recipe(**given):
    usual = {"params_file": str(GO2_FILE), "obstacles_file": "auto"}
    return Recipe({**usual, **given}, GO2_FILE.parent, "corridor.yaml")


@pytest.mark.parametrize(
    ("given", "known", "hidden"),
    [
        ({}, [CORRIDOR], []),
        ({"scan": "/a"}, [], [CORRIDOR]),
        ({"depth": "/a"}, [], [CORRIDOR]),
        ({"people": "/a"}, [], []),
        ({"cloud": "/a", "map": "m.yaml"}, [], []),
        ({"scan": "/a", "obstacles_file": "own.yaml"}, ["own.yaml"], []),
    ],
)
def test_the_corridor_is_hidden_from_a_filter_that_can_see_it(given, known, hidden):
    assert (recipe(**given).files[1:], recipe(**given).hidden_files) == (known, hidden)


@pytest.mark.parametrize(
    ("name", "preset"),
    [("scan", "ld19"), ("scan", "rplidar"), ("cloud", "mid360"), ("depth", "realsense")],
)
def test_arguments_give_a_presets_one_sensor_its_topic_and_pose(name, preset):
    file = str(GO2_FILE.parent / "sensors" / f"{preset}.yaml")
    given = recipe(sensors_file=file, **{name: "/own", f"{name}_pose": "[0.2, 0, 0.4, 0, 0.3, 0]"})
    (sensor,) = SafetyFilter.from_file(given.files, given.overrides).config.sensors.values()
    assert (sensor.topic, sensor.pose) == ("/own", (0.2, 0, 0.4, 0, 0.3, 0))
    assert sensor.noise > 0.01


def test_every_preset_is_installed(monkeypatch):
    setuptools, given = pytest.importorskip("setuptools"), {}
    monkeypatch.setattr(setuptools, "setup", lambda **arguments: given.update(arguments))
    monkeypatch.chdir(GO2_FILE.parents[1])
    runpy.run_path("setup.py")
    for name in ("ld19", "rplidar", "mid360", "realsense"):
        entry = "share/pwa_safety_filter/config/sensors", [f"config/sensors/{name}.yaml"]
        assert entry in given["data_files"]


def test_only_a_simulated_camera_gets_a_pose_that_nobody_gave():
    assert "sensors.depth.pose" in recipe(depth="/a", sim="True").overrides
    assert "sensors.depth.pose" not in recipe(depth="/a", sim="false").overrides

import os
import re
from pathlib import Path

import pytest
import yaml

from pwa_safety_filter import ConfigurationError, SafetyFilter
from pwa_safety_filter.cli.main import main
from pwa_safety_filter.parameters import validate
from pwa_safety_filter.parameters.advice import advice
from pwa_safety_filter.parameters.collision_monitor import monitor_config, monitor_settings, public
from pwa_safety_filter.parameters.files import file_layers
from pwa_safety_filter.parameters.zones import installed_distribution
from test.setups import GO2_FILE
from test.supervision.test_zone_manager import POINT
from test.zones.setups import section
from test.zones.situations import square, zone
from test.zones.test_speed_mask import mask

OTHER_NODES = {
    "amcl": {"ros__parameters": {"base_frame_id": "elsewhere", "transform_tolerance": 1.0}},
    "local_costmap": {"local_costmap": {"ros__parameters": {"layer": {"enabled": True}}}},
    "map_saver": {"ros__parameters": None},
    "collision_detector": {"ros__parameters": {"polygons": ["A"], "observation_sources": ["b"]}},
}


def nav2_file(folder, own):
    path = folder / "nav2_params.yaml"
    path.write_text(yaml.safe_dump({**OTHER_NODES, "collision_monitor": {"ros__parameters": own}}))
    return str(path)


@pytest.mark.parametrize(
    ("release", "topic", "stamped", "footprint"),
    [
        ("humble", "cmd_vel_raw", False, "local_costmap/published_footprint"),
        ("jazzy", "cmd_vel_smoothed", False, None),
        ("kilted", "cmd_vel_smoothed", True, None),
        ("rolling", "cmd_vel_smoothed", True, None),
    ],
)
def test_the_defaults_are_the_installed_releases(monkeypatch, release, topic, stamped, footprint):
    monkeypatch.setenv("ROS_DISTRO", release)
    near = zone("approach", points=[0.3, 0.3, 0.3, -0.3, 0.0, -0.3, 0.0, 0.3])
    found = monitor_settings({"polygons": ["A"], "A": near, "observation_sources": ["laser"]})
    assert found["nav2_distribution"] == installed_distribution()
    assert (found["cmd_vel_in_topic"], found["stamped_output"]) == (topic, stamped)
    assert (found["A.footprint_topic"], found["stop_pub_timeout"]) == (footprint, 1.0)
    assert (found["sensors.laser.topic"], found["sensors.laser.timeout"]) == ("scan", 2.0)


def test_a_clouds_heights_reach_the_filter_from_the_floor_and_a_scans_do_not():
    given = {**POINT, "perception.base_height": 0.3, "scan.min_height": 0.4}
    found = monitor_settings(section(["Stop"], ["scan", "cloud"], given))
    assert found["sensors.cloud.min_height"] == pytest.approx(0.4)
    assert found["sensors.scan.min_height"] == 0.1


@pytest.mark.parametrize("robot", [{}, POINT])
def test_what_the_node_shows_reads_back_the_same(robot):
    given = section(["ByVelocity", "Footprint", "Round"], ["scan", "cloud"], robot)
    settings = monitor_settings(given)
    assert monitor_settings(public(given, settings)) == settings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scan.type": "unknown"}, "scan.type is 'unknown', but must be scan, pointcloud, range"),
        ({"scan.exclusion_zones": ["a"]}, "zone a is a polygon with no shape; set a.points"),
        ({"scan.exclusion_zones": ["Stop"]}, "has Stop, which is a zone or a source"),
        ({"cmd_vel_timout": 1}, "did you mean cmd_vel_timeout"),
        ({"speed_msk.file": "mask.yaml"}, "did you mean speed_mask.file"),
        ({"robot.radus": 0.3}, "did you mean robot.radius"),
        ({"sensor.scan.noise": 0.1}, "sensor.scan.noise is not a parameter"),
        ({"Stop.type": "unknown"}, "Stop.type is 'unknown', but must be polygon, circle or"),
        ({"Stop.action_type": None}, "Stop.action_type is not set"),
        ({"Stop.points": None}, "set Stop.points or Stop.polygon_sub_topic"),
        ({"Stop.points": "[[0, 0], [1, .nan], [1, 1]]"}, "Stop.points is .* finite"),
        ({"Stop.action_type": "slowdown", "Stop.slowdown_ratio": 50}, "slowdown_ratio is 50"),
        ({"Stop.sources_names": ["cloud"]}, "Stop.sources_names .* among scan"),
        ({"ByVelocity.velocity_polygons": ["Up"]}, "ByVelocity.Up is listed, but nothing"),
        ({"polygons": ["Stpo"]}, "Stpo is listed, but nothing defines it"),
        ({"polygons": ["scan"]}, "both a zone and a source"),
        ({"polygons": ["robot"]}, "polygons has robot"),
        ({"polygons": "Stop"}, "polygons is 'Stop', but must be a list"),
        ({"polygons": []}, "polygons is not set"),
        ({"observation_sources": []}, "needs a scan, a cloud or a range"),
        ({"robot.radius": 0.3}, "robot.max_velocity is not set"),
        ({**POINT, "base_frame": "body"}, "keep base_frame_id alone"),
        ({"speed_mask.topic": "mask"}, "set speed_mask.max_speed"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(changes, message):
    with pytest.raises(ConfigurationError, match=message):
        monitor_settings(section(["Stop", "Round", "ByVelocity"], changes=changes))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"scan.transport_type": "zstd"}, "scan.transport_type is 'zstd', which has no effect"),
        ({"use_realtime_priority": True}, "start the node with chrt"),
        ({"introspection_mode": "contents"}, "has no effect here"),
        ({"scan.topik": "a"}, r"did you mean scan.topic\?"),
        ({"source_timout": 1}, r"did you mean source_timeout\?"),
        ({"Stop.enable": False}, r"ignored as in Nav2; did you mean Stop.enabled\?"),
        ({"scan.data_type": "LaserScan"}, "scan.data_type .* ignored as in Nav2$"),
        ({"robot_name": "rover"}, "robot_name .* ignored as in Nav2$"),
        ({"robot_radius": 0.3}, "robot_radius .* ignored as in Nav2"),
        ({"camera.fps": 30}, "camera.fps .* ignored as in Nav2$"),
        ({"base_frame": "body"}, "did you mean base_frame_id"),
        ({"Stop.slowdown_ratio": -1}, "a stop zone does not read it"),
        ({"Round.simulation_time_step": 5}, "never slows it"),
        ({"ByVelocity.Forward.linear_min": 2}, "Forward has a minimum over its maximum"),
        ({"scan.exclusion_zones": ["a"], "a.points": square(1)}, "off by default"),
        ({"speed_mask.topic": "m", "speed_mask.max_speed": 1}, "base .* 100, while Nav2's .* 0"),
    ],
)
def test_what_nav2_accepts_loads_with_a_warning(changes, warning):
    given = section(["Stop", "Round", "ByVelocity"], changes=changes)
    config = monitor_config(given)
    assert config.zones["Stop"].enabled
    assert any(re.search(warning, note) for note in advice(given, config))


def test_a_mask_whose_scale_is_given_has_no_warning():
    scale = {"topic": "m", "type": "absolute", "base": 0, "multiplier": 0.01}
    given = section(["Stop"], changes={"speed_mask": scale})
    assert not [note for note in advice(given, monitor_config(given)) if "speed_mask" in note]


def test_check_names_all_errors_of_a_file_and_none_that_only_follow_from_them(tmp_path, capsys):
    wrong = {
        "source_timeout": "soon",
        "scan.enabled": 3,
        "Stop.min_points": -1,
        "Stop.visualize": "maybe",
        "Round.sources_names": ["sonar"],
        "robot.max_velocity": [1, 2],
        "risk.epsilom": 0.1,
    }
    path = nav2_file(tmp_path, section(["Stop", "Round"], changes={**POINT, **wrong}))
    assert main(["check", path]) == 2
    assert sorted(line.split()[1] for line in capsys.readouterr().err.splitlines()) == sorted(wrong)


def test_a_repeated_key_is_read_as_ros_reads_it_unless_it_is_the_filters(tmp_path, warnings):
    path = tmp_path / "nav2_params.yaml"
    text = (
        "/**:\n ros__parameters:\n  {0}: {{radius: 1, a: 3}}\n  {0}: {{radius: 2}}\nbt_navigator:\n"
    )
    path.write_text(text.format("Stop") + " ros__parameters: {}\n")
    assert file_layers(path)[0].values == {"Stop.radius": 2, "Stop.a": 3}
    assert "line 4: Stop repeats" in warnings.text
    path.write_text(text.format("robot") + " ros__parameters: {}\n")
    with pytest.raises(ConfigurationError, match="robot repeats"):
        file_layers(path)


@pytest.mark.parametrize(
    "shape", [{"robot_radius": 0.22}, {"footprint": zone("", 0.3)["points"]}, {}]
)
def test_check_draws_an_approach_zone_with_the_costmaps_footprint(tmp_path, capsys, shape):
    own = section(["A"], changes={"A": zone("approach")})
    nodes = {"collision_monitor": own, "local_costmap/local_costmap": shape}
    path, picture = tmp_path / "nav2.yaml", tmp_path / "zones.svg"
    path.write_text(yaml.safe_dump({name: {"ros__parameters": it} for name, it in nodes.items()}))
    assert main(["check", str(path), "-o", str(picture)]) == 0
    assert ("is not written" in capsys.readouterr().out) == (not shape) == (not picture.exists())
    assert not shape or "A (the costmap's footprint): approach" in picture.read_text()


def test_the_filters_own_files_take_zones_and_the_library_passes_over_them():
    given = {**POINT, "polygons": ["A"], "A": zone("stop", 1), "B": zone("stop", 2)}
    with pytest.raises(ConfigurationError, match="the zone A needs a scan"):
        validate({**given, "map.topic": "map"})
    filter_ = SafetyFilter.from_parameters({**given, "sensors.lidar.type": "scan"})
    assert filter_.settings["A.min_points"] == 2
    assert filter_.settings["robot.stands_still"]


def test_check_reads_the_section_from_a_whole_file_and_draws_it(tmp_path, capsys):
    own = section(["ByVelocity", "Footprint", "Round"], changes=mask(tmp_path, [0, 50]))
    path = nav2_file(
        tmp_path, {**own, "speed_mask.max_speed": 1, "ByVelocity.Up.points": square(1)}
    )
    assert main(["check", path]) == 0
    alone = capsys.readouterr().out
    for words in (
        "Zone Round keeps",
        "Slow is defined, but",
        "ByVelocity.Up is defined",
        "no bound",
        "0.5 to 0.5 m/s",
    ):
        assert words in alone
    assert main(["check", path, str(GO2_FILE), "-o", str(tmp_path / "zones.svg")]) == 0
    assert "the chance of any contact" in capsys.readouterr().out
    assert "ByVelocity.Backward: stop" in (tmp_path / "zones.svg").read_text()


def test_check_says_when_a_file_has_no_section_for_either_node(tmp_path, capsys):
    (tmp_path / "nav2.yaml").write_text(yaml.safe_dump(OTHER_NODES))
    assert main(["check", str(tmp_path / "nav2.yaml")]) == 2
    assert "no parameter is for" in capsys.readouterr().err


def test_nav2s_stock_files_load_unchanged(capsys):
    root = os.environ.get("NAV2_SOURCE") or pytest.skip("set NAV2_SOURCE to Nav2's source or share")
    names = "nav2_params.yaml", "collision_monitor_params.yaml"
    paths = [path for name in names for path in Path(root).rglob(name)]
    paths = [path for path in paths if "collision_monitor:" in path.read_text()]
    assert paths
    for path in paths:
        assert main(["check", str(path), str(GO2_FILE)]) == 0, capsys.readouterr().err

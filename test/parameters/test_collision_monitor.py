import os
from pathlib import Path

import pytest
import yaml

from pwa_safety_filter import ConfigurationError, SafetyFilter
from pwa_safety_filter.cli.main import main
from pwa_safety_filter.parameters import validate
from pwa_safety_filter.parameters.collision_monitor import monitor_settings, public
from pwa_safety_filter.parameters.zones import installed_distribution
from test.setups import GO2_FILE
from test.supervision.test_zone_manager import POINT
from test.zones.setups import section
from test.zones.situations import square, zone
from test.zones.test_speed_mask import mask

OTHER_NODES = {
    "amcl": {"ros__parameters": {"base_frame_id": "elsewhere", "transform_tolerance": 1.0}},
    "local_costmap": {"local_costmap": {"ros__parameters": {"layer": {"enabled": True}}}},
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
        ({"scan.type": "polygon"}, "scan.type is polygon, which is not supported"),
        ({"scan.type": "costmap"}, "scan.type is costmap, which is not supported"),
        ({"scan.type": "unknown"}, "scan.type is 'unknown', but must be scan, pointcloud or"),
        ({"scan.exclusion_zones": ["a"]}, "scan.exclusion_zones is .* not supported"),
        ({"scan.use_global_height": True}, "scan.use_global_height is True, which is not"),
        ({"scan.transport_type": "zstd"}, "scan.transport_type is 'zstd', which is not"),
        ({"use_realtime_priority": True}, "use_realtime_priority is True, which is not"),
        ({"introspection_mode": "contents"}, "introspection_mode is 'contents', which is not"),
        ({"scan.topik": "a"}, "did you mean scan.topic"),
        ({"source_timout": 1}, "did you mean source_timeout"),
        ({"Stop.min_point": 1}, "did you mean Stop.min_points"),
        ({"Stop.type": "unknown"}, "Stop.type is 'unknown', but must be polygon, circle or"),
        ({"Stop.action_type": None}, "Stop.action_type is not set"),
        ({"Stop.points": None}, "set Stop.points or Stop.polygon_sub_topic"),
        ({"Stop.points": "[[0, 0], [1, .nan], [1, 1]]"}, "Stop.points is .* finite"),
        ({"Stop.slowdown_ratio": 1.5}, "Stop.slowdown_ratio is 1.5"),
        ({"Stop.sources_names": ["cloud"]}, "Stop.sources_names .* among scan"),
        ({"Round.simulation_time_step": 5}, "Round.simulation_time_step is 5"),
        ({"ByVelocity.Forward.linear_min": 2}, "ByVelocity.Forward.linear_min is 2"),
        ({"ByVelocity.velocity_polygons": ["Up"]}, "ByVelocity.Up is listed, but nothing"),
        ({"polygons": ["Stpo"]}, "Stpo is listed, but nothing defines it"),
        ({"polygons": ["scan"]}, "both a zone and a source"),
        ({"polygons": ["robot"]}, "polygons has robot"),
        ({"polygons": "Stop"}, "polygons is 'Stop', but must be a list"),
        ({"polygons": []}, "polygons is not set"),
        ({"observation_sources": []}, "needs a scan, a cloud or a range"),
        ({"robot.radius": 0.3}, "robot.max_velocity is not set"),
        ({"base_frame": "body"}, "keep base_frame_id alone"),
        ({"speed_mask.topic": "mask"}, "set speed_mask.max_speed"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(changes, message):
    with pytest.raises(ConfigurationError, match=message):
        monitor_settings(section(["Stop", "Round", "ByVelocity"], changes=changes))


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

import pytest
import yaml

from pwa_safety_filter import ConfigurationError
from pwa_safety_filter.parameters import FilterConfig, nav2_recipe
from pwa_safety_filter.parameters.collision_monitor import monitor_config
from test.parameters.test_collision_monitor import OTHER_NODES, nav2_file
from test.setups import GO2_FILE
from test.zones.setups import section


def configured(namespace="", **arguments):
    def substituted(text):
        return text.replace("$(var wait)", "0.7")

    return monitor_config(
        nav2_recipe.parameters(arguments, namespace, GO2_FILE.parent, substituted)
    )


def test_the_section_is_read_as_nav2_bringup_would_give_it_in_a_namespace(tmp_path):
    changes = {"scan.topic": "<robot_namespace>/scan", "source_timeout": "$(var wait)"}
    path = nav2_file(tmp_path, section(["Stop"], changes={**changes, "map.file": None}))
    config = configured("/go2", params_file=path)
    assert (config.sensors["scan"].topic, config.sensors["scan"].timeout) == ("/go2/scan", 0.7)
    assert not isinstance(config, FilterConfig)
    assert isinstance(configured("/go2", params_file=path, filter_file=str(GO2_FILE)), FilterConfig)


def test_a_filter_file_that_would_change_nothing_is_refused(tmp_path):
    (tmp_path / "own.yaml").write_text("my_filter: {ros__parameters: {robot.radius: 0.3}}")
    with pytest.raises(ConfigurationError, match=r"filter_file is .* no parameters"):
        configured(filter_file=str(tmp_path / "own.yaml"))


def test_on_humble_a_file_with_no_section_gets_a_zone_and_every_command_is_led_to_it(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    (tmp_path / "nav2.yaml").write_text(yaml.safe_dump(OTHER_NODES))
    config = configured(params_file=str(tmp_path / "nav2.yaml"))
    assert [zone.action_type for zone in config.zones.values()] == ["approach"]
    rules = dict(nav2_recipe.remappings(config, has_monitor=False))
    assert {"velocity_smoother:cmd_vel_smoothed", "behavior_server:cmd_vel"} < set(rules)
    assert set(rules.values()) == {"cmd_vel_raw"}


@pytest.mark.parametrize(
    ("docking", "topic"), [("checked", "cmd_vel_smoothed"), ("bypass", "cmd_vel_docking")]
)
def test_the_docking_server_publishes_to_the_monitor(tmp_path, docking, topic):
    config = configured(params_file=nav2_file(tmp_path, section(["Stop"])), docking=docking)
    assert nav2_recipe.remappings(config, has_monitor=True) == [
        ("docking_server:cmd_vel", topic),
        ("following_server:cmd_vel", "cmd_vel_smoothed"),
    ]

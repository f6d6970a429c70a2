"""nav2.launch.py with Nav2's own lifecycle manager and smoother, and the checks before a launch."""

from pathlib import Path

import pytest

from test.ros.harness import ZERO, Robot, rclpy

# isort: split
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import LaserScan

from pwa_safety_filter.parameters.zones import installed_distribution
from test.parameters.test_collision_monitor import nav2_file
from test.ros.launched import is_installed, launched, refusal, require_packages
from test.ros.test_sensors import publishing, scan
from test.zones.setups import section

SMALL = Path(__file__).with_name("small_nav2.launch.py")
NAV2 = "nav2_lifecycle_manager", "nav2_velocity_smoother", "rclcpp_components"
GO = (0.2, 0.0, 0.0)


@pytest.mark.parametrize("composed", ["false", "true"])
@pytest.mark.parametrize("monitor", ["true", "false"])
def test_every_command_of_nav2_reaches_the_base_through_this_monitor(tmp_path, composed, monitor):
    require_packages(*NAV2)
    is_stamped = installed_distribution() in ("kilted", "later")
    path = nav2_file(tmp_path, section(["Stop"], changes={"enable_stamped_cmd_vel": is_stamped}))
    namespace, kind = f"nav2_{composed}_{monitor}", TwistStamped if is_stamped else Twist
    given = {"namespace": namespace, "use_composition": composed, "monitor": monitor}
    log = tmp_path / "log"
    with launched(
        log, "nav2.launch.py", nav2_launch=SMALL, params_file=path, autostart="true", **given
    ):
        rclpy.init(args=[])
        try:
            node, executor = (
                rclpy.create_node("rest", namespace=namespace),
                SingleThreadedExecutor(),
            )
            executor.add_node(node)
            robot = Robot(node, executor, kind, kind, 10, "collision_monitor")
            robot.log_file, robot._nominal = log, node.create_publisher(kind, "cmd_vel_nav", 1)
            robot.nominal, sent = GO, publishing(robot, LaserScan, "scan")
            for distance, word, command in ((4.0, "passed", GO), (0.5, "zone: Stop", ZERO)):
                sent[0] = scan(distance)
                robot.expect(word, command)
            robot.until(lambda: "collision_monitor connected with bond" in robot.log())
            assert node.count_publishers("cmd_vel") == 1
            assert node.get_node_names().count("collision_monitor") == 1
        finally:
            rclpy.shutdown()


def test_missing_files_and_wrong_parameters_are_named_before_any_node_starts(tmp_path):
    require_packages(*NAV2)
    given = {"nav2_launch": SMALL, "namespace": "a", "use_composition": "false", "monitor": "true"}
    said = refusal("nav2.launch.py", **given, params_file="no.yaml", filter_file="nor.yaml")
    assert "params_file is no.yaml, which is not a file" in said
    assert "filter_file is nor.yaml, which is not a file" in said
    path = nav2_file(tmp_path, section(["Stop"], changes={"robot.radus": 0.3}))
    assert "did you mean robot.radius" in refusal("nav2.launch.py", **given, params_file=path)


def test_a_package_that_nav2_lacks_is_named_before_any_node_starts(tmp_path):
    require_packages(*NAV2)
    own = tmp_path / "own.launch.py"
    own.write_text(SMALL.read_text().replace("rclcpp_components", "not_installed"))
    given = {"nav2_launch": own, "namespace": "a", "use_composition": "true", "monitor": "true"}
    assert "package not_installed is not installed" in refusal("nav2.launch.py", **given)


@pytest.mark.parametrize("file", ["quadruped.launch.py", "gazebo.launch.py"])
def test_without_rviz_or_a_file_nothing_is_left_running(file):
    require_packages()
    said = refusal(file, rviz="true", planner="true", map="nowhere.yaml")
    assert "map is nowhere.yaml, which is not a file" in said
    assert ("package rviz2 is not installed" in said) != is_installed("rviz2")

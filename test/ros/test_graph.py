"""What the nodes say about who else is on their topics."""

import pytest

from test.ros.harness import running

# isort: split
from geometry_msgs.msg import Twist, TwistStamped

from test.ros.test_collision_monitor_node import monitor
from test.ros.test_frames import values

CHAINED = "-r", "cmd_vel_nominal:=cmd_vel", "-r", "cmd_vel:=cmd_vel_safe"


@pytest.mark.parametrize("start", [running, lambda: monitor(["Stop"], {"autostart_node": True})])
def test_another_publisher_on_the_output_is_named_for_as_long_as_it_is_there(start):
    with start() as robot:
        robot.until(lambda: robot.statuses[10:])
        assert "also published" not in robot.log()
        rival, name = (
            robot.node.create_publisher(Twist, "cmd_vel", 1),
            robot.node.get_fully_qualified_name(),
        )
        robot.until(lambda: values(robot).get("other_publishers") == name)
        assert f"cmd_vel is also published by {name}" in robot.log()
        robot.node.destroy_publisher(rival)
        robot.until(lambda: "other_publishers" not in values(robot))


def test_remappings_are_applied_once_so_the_right_publisher_is_named():
    with running(types=(TwistStamped, TwistStamped), arguments=CHAINED) as robot:
        planner = robot.node.create_publisher(TwistStamped, "cmd_vel", 1)
        robot.until(lambda: "/cmd_vel; set enable_stamped_cmd_vel to true" in robot.log())
        robot.until(lambda: "/cmd_vel carries geometry_msgs/msg/TwistStamped" in robot.log())
        assert planner.topic_name in robot.log()
        assert "comes from safety_filter" not in robot.log()

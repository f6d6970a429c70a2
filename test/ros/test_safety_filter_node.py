import math
import signal

import pytest

from pwa_safety_filter.parameters.validation import filter_config
from test.ros.harness import BASE, NODE, ZERO, rclpy, running

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.ros.conversions import NEWEST
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.ros.isolation import node_process
from test.setups import GO2_FILE, WALL

SLOW = (0.5, 0.0, 0.0)


def test_in_closed_loop_a_go2_is_held_off_the_wall():
    go2 = {**read_parameter_file(GO2_FILE), "cmd_vel_timeout": 5}
    with running({**go2, "model_check": False}) as robot:  # a busy machine slows the plant
        plant = LaggedPlant(filter_config({**BASE, **go2, "noise.std": ZERO}), 0.0)
        plant.reset((0.5, 0, 0))
        robot.plant, robot.nominal = plant, (1, 0, 0)
        robot.expect("blocked")
        assert 0.05 < 2 - 0.35 - plant.pose[0] < 0.45
        values = {entry.key: entry.value for entry in robot.statuses[-1].values}
        assert (values["guarantee"], values["step_risk"]) == ("true", "0.001")
        assert {"clearance", "exceeded", "exceeded_share", "recovering_share"} <= set(values)
        assert f"Margin: {SafetyFilter.from_file(GO2_FILE, WALL).margin:.4f} m" in robot.log()
        assert "at most 0.1 (0.001 a step)" in robot.log()


def test_each_fault_gives_a_named_stop_and_good_data_ends_it():
    def no_rotation(message):
        message.pose.pose.orientation.w = 0.0

    def years_old(message):
        message.header.stamp.sec = 5

    with running(module="test.ros.faulty_node", qos=NEWEST) as robot:
        robot.expect("waiting", ZERO)
        robot.nominal = SLOW
        for name, bad, status in (
            ("pose", None, "stale_odometry"),
            ("pose", (math.nan, 0, 0), "invalid_input: the odometry's pose"),
            ("alter", no_rotation, "invalid_input: the odometry's pose has the quaternion"),
            ("alter", years_old, "stale_odometry: its stamps are"),
            ("nominal", None, "stale_command"),
            ("nominal", (math.nan, 0, 0), "invalid_input: the nominal command"),
            ("nominal", (0.5, 0, 1), "fault: ZeroDivisionError"),
            ("frame", "elsewhere", "no_transform"),
        ):
            robot.expect("passed", SLOW)
            good = getattr(robot, name)
            setattr(robot, name, bad)
            robot.expect(status, ZERO)
            assert robot.statuses[-1].values[0].value == "false"
            setattr(robot, name, good)
        robot.expect("passed", SLOW)
        robot.pose = (2.1, 0, 0)
        robot.expect("recovering", (-1, 0, 0))
        assert robot.statuses[-1].values[0].value == "false"


@pytest.mark.parametrize(
    ("number", "stop_yaw_rate"), [(signal.SIGINT, 0.0), (signal.SIGTERM, 0.001)]
)
def test_a_signal_sends_a_last_stop_that_arrives(number, stop_yaw_rate):
    timeouts = {"odom_timeout": 30, "cmd_vel_timeout": 30}  # so that no other stop can be sent
    with running({**timeouts, "stop_yaw_rate": stop_yaw_rate}) as robot:
        robot.nominal = SLOW
        robot.expect("passed", SLOW)
        robot.process.send_signal(number)
        robot.until(lambda: robot.process.poll() is not None)
        robot.until(lambda: robot.command == (0, 0, stop_yaw_rate))
        assert robot.process.returncode == 0
        assert "Traceback" not in robot.log()


def test_with_no_command_status_diagnostics_and_markers_stay_live():
    with running({"stop_pub_timeout": 0.1}) as robot:
        diagnostics = robot.collect(DiagnosticArray, "/diagnostics")
        markers = robot.collect(MarkerArray, "safety_filter/markers")

        def drawn():
            return {
                marker.ns: marker for array in markers for marker in array.markers if marker.points
            }

        robot.until(lambda: diagnostics and {"obstacles", "margins", "body"} <= set(drawn()))
        assert diagnostics[-1].status[0].name == f"{robot.node.get_namespace()}/safety_filter"
        assert min(point.x for point in drawn()["obstacles"].points) == pytest.approx(2)
        assert 1.9 < min(point.x for point in drawn()["margins"].points) < 1.96
        robot.expect("waiting")
        robot.until(lambda: len(robot.statuses) > 5)
        assert not robot.commands
        robot.pose, robot.nominal = (1.9, 0, 0), (1, 0.5, 0)
        robot.until(lambda: {"active_facets", "nominal", "filtered"} <= set(drawn()))
        assert "failed" not in robot.log()


def test_the_stop_service_holds_the_robot_until_released():
    with running() as robot:
        robot.nominal = SLOW
        assert robot.call(SetBool, "stop", data=True).success
        robot.expect("stopped", ZERO)
        robot.call(SetBool, "stop", data=False)
        robot.expect("passed", SLOW)


@pytest.mark.parametrize("output", [None, False])
def test_stamped_commands(output):
    changes = {"enable_stamped_cmd_vel": True, "stamped_output": output}
    with running(
        changes, types=(TwistStamped, Twist if output is False else TwistStamped)
    ) as robot:
        robot.nominal = SLOW
        robot.expect("passed", SLOW)
        assert output is False or robot.commands[-1].header.stamp.sec > 0


def test_the_other_twist_type_is_named_in_the_log():
    with running(types=(TwistStamped, TwistStamped)) as robot:
        robot.nominal = SLOW
        robot.until(lambda: "set enable_stamped_cmd_vel to true" in robot.log())
        robot.until(lambda: "set stamped_output to true" in robot.log())
        assert robot.status.startswith("waiting")


def test_simulated_time_that_runs_pauses_and_restarts():
    with running({"use_sim_time": True}) as robot:
        clock, time = robot.node.create_publisher(Clock, "/clock", 1), {"now": 50.0, "step": 0.02}

        def on_simulated_time(message):
            time["now"] += time["step"]
            message.header.stamp = rclpy.time.Time(seconds=time["now"]).to_msg()
            clock.publish(Clock(clock=message.header.stamp))

        robot.nominal = SLOW
        robot.expect("waiting: the clock stands still", ZERO)
        robot.alter = on_simulated_time
        robot.expect("passed", SLOW)
        time["step"] = 0
        robot.expect("waiting: the clock stands still", ZERO)
        time.update(now=1.0, step=0.02)
        robot.expect("passed", SLOW)


def test_two_namespaces_do_not_hear_each_other():
    with running() as one, running(beside=one) as other:
        one.nominal, other.nominal = SLOW, (0, -0.2, 0)
        other.expect("passed", other.nominal)
        one.call(SetBool, "stop", data=True)
        one.expect("stopped", ZERO)
        other.expect("passed", other.nominal)
        assert {command.linear.x for command in other.commands} == {0}


def test_a_bypass_is_slow_watched_and_ends_by_itself():
    creep = (0.1, 0, 0)
    with running({"bypass.timeout": 600}) as robot:
        robot.pose, robot.nominal = (1.99, 0, 0), SLOW
        assert robot.call(SetBool, "bypass", data=True).success
        robot.expect("bypassed", creep)
        assert robot.statuses[-1].values[0].value == "false"
        robot.pose = None
        robot.expect("stale_odometry", ZERO)
        robot.pose = (1.99, 0, 0)
        robot.expect("bypassed", creep)
        robot.call(SetBool, "stop", data=True)
        robot.expect("stopped", ZERO)
        assert not robot.call(SetBool, "bypass", data=True).success
        robot.call(SetBool, "stop", data=False)
        robot.pose = ZERO
        robot.expect("passed", SLOW)
        assert robot.set({"bypass.timeout": 0.3}).successful
        assert robot.call(SetBool, "bypass", data=True).success
        robot.until(lambda: "reached bypass.timeout" in robot.log())
        robot.expect("passed", SLOW)


def test_dds_that_fails_to_start_is_no_bad_configuration(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_SECURITY_ENABLE", "true")
    monkeypatch.setenv("ROS_SECURITY_STRATEGY", "Enforce")
    monkeypatch.setenv("ROS_SECURITY_KEYSTORE", str(tmp_path / "not_mounted_yet"))
    with (tmp_path / "log").open("w") as log, node_process(NODE, output=log) as process:
        assert process.wait(60) == 1
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.mark.parametrize(
    "arguments", [("--nonsense",), ("-r", "a b:=c"), ("-p",), ("-r", "__ns:=1")]
)
def test_arguments_that_rcl_refuses_are_a_bad_configuration(arguments):
    with node_process(NODE, *arguments) as process:
        assert process.wait(60) == 2


def test_an_exception_in_drawing_reporting_or_an_update_is_logged_and_the_node_goes_on():
    with running(module="test.ros.node_with_faulty_chores") as robot:
        robot.nominal = SLOW
        robot.expect("passed", SLOW)
        assert "ZeroDivisionError" in robot.set({"blocked_time": 2.0}).reason
        for task in ("Drawing the zones", "Drawing the markers", "Reporting"):
            robot.until(lambda task=task: f"{task} failed with ZeroDivisionError" in robot.log())
        robot.nominal = 0.1, 0, 0
        robot.expect("passed", (0.1, 0, 0))

import pytest

from test.ros.harness import running

# isort: split
from rcl_interfaces.srv import DescribeParameters, GetParameters

from pwa_safety_filter.parameters.declarations import BY_NAME
from test.maps.test_occupancy import GREYS, write_map

SLOW = (0.5, 0.0, 0.0)


@pytest.mark.parametrize(
    ("changes", "arguments", "said"),
    [
        ({"risk.epsilon": 2}, (), "risk.epsilon is 2, but must be"),
        ({}, ("-p", "risk.epsilonn:=0.1"), "did you mean risk.epsilon?"),
        ({"obstacles.wall.halfspaces": None}, (), "no source of obstacles"),
        ({"obstacles.bow.points": [0, 0, 1, 1, 1, 0, 0, 1]}, (), "obstacles.bow.points crosses"),
        ({"obstacles.none.points": []}, (), "obstacles.none.points is"),
        ({}, ("--params-file", "gone.yaml"), "gone.yaml cannot be read"),
        ({}, ("-r", "cmd_vel_nominal:=cmd_vel"), "remap one"),
    ],
)
def test_a_bad_start_ends_with_one_line(changes, arguments, said):
    with running(changes, arguments=arguments) as robot:
        assert robot.process.wait(60) == 2
        (line,) = robot.log().splitlines()
        assert said in line


def test_files_and_lists_that_rcl_would_refuse_are_read(tmp_path):
    write_map(tmp_path, GREYS, origin=[50, 50, 0])
    text = "/**:\r\n  ros__parameters:\r\n    map: {file: map.yaml, unknown_is_obstacle: false}\r\n"
    (tmp_path / "more.yaml").write_bytes(text.encode("utf-16"))
    arguments = "--params-file", f"{tmp_path}/more.yaml", "-p", "robot.max_velocity:=[0.25, 1, 1]"
    with running({"obstacles.a.points": [[5, 5], [6, 5], [6, 6]]}, arguments=arguments) as robot:
        robot.nominal = SLOW
        robot.expect("corrected", (0.25, 0, 0))
        assert "map.file" in robot.log()


def test_every_parameter_is_described():
    with running() as robot:
        names = [name for name in BY_NAME if "<" not in name] + ["obstacles.wall.halfspaces"]
        found = robot.call(DescribeParameters, "describe_parameters", names=names).descriptors
        assert [entry.name for entry in found if entry.description] == names
        assert found[0].floating_point_range[0].to_value == 1000


def test_a_change_is_applied_whole_or_refused_whole():
    crate = {"obstacles.crate.points": "[[-1, -1], [0.01, -1], [0.01, 1], [-1, 1]]"}
    with running() as robot:
        robot.nominal = SLOW
        for bad, named in (
            ({"obstacles.bad.points": [0.0, 0.0, 1.0, 1.0]}, "obstacles.bad.points"),
            ({"robot.radios": 1.0}, "robot.radius"),
            ({"map.file": "/nowhere/map.yaml"}, "/nowhere/map.yaml"),
            ({"enable_stamped_cmd_vel": True}, "enable_stamped_cmd_vel"),
        ):
            result = robot.set({**crate, "control_rate": 30, **bad})
            assert not result.successful
            assert named in result.reason
        rate = robot.call(GetParameters, "get_parameters", names=["control_rate"]).values[0]
        assert rate.double_value == 20
        robot.expect("passed", SLOW)
        assert robot.set({**crate, "control_rate": 30, "robot.max_velocity": [1, 1, 1]}).successful
        robot.expect("recovering", (1, 0, 0))
        assert robot.set({"obstacles.crate.points": None}).successful
        robot.expect("passed", SLOW)

import shutil
import subprocess

import pytest
import yaml

from test.ros.harness import BASE, running

# isort: split
from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import Parameter

from pwa_safety_filter.cli.main import main
from pwa_safety_filter.parameters import validate
from pwa_safety_filter.parameters.declarations import BY_NAME
from test.maps.test_map_file import GREYS, write_map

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


def section(path, node, values):
    path.write_text(yaml.safe_dump({node: {"ros__parameters": values}}))
    return str(path)


def dumped(robot):
    """Return the values that `ros2 param dump` writes."""
    names = robot.call(ListParameters, "list_parameters").result.names
    values = robot.call(GetParameters, "get_parameters", names=names).values
    found = {
        name: Parameter.from_parameter_msg(ParameterMessage(name=name, value=value)).value
        for name, value in zip(names, values, strict=True)
    }
    return {k: v.tolist() if hasattr(v, "tolist") else v for k, v in found.items()}


@pytest.mark.parametrize("order", ["abp", "bpa", "pab", "ab"])
def test_the_node_and_check_agree_that_the_later_wins(tmp_path, capsys, order):
    risks = {"a": 0.02, "b": 0.03, "p": 0.04}
    clock = {name: {"use_sim_time": name == "a"} for name in "ab"}
    given = {
        name: [
            "--params-file",
            section(tmp_path / name, node, {"risk.epsilon": risks[name], **clock[name]}),
        ]
        for name, node in (("a", "/**/safety_filter"), ("b", "/**"))
    }
    given["p"] = ["-p", "risk.epsilon:=0.04"]
    words = [word for name in order for word in given[name]]
    files = [section(tmp_path / "base", "/**", BASE), *(w for w in words if w != "--params-file")]
    assert main(["check", *files]) == 0
    summary = capsys.readouterr().out.splitlines()[1]
    assert f"at most {risks[order[-1]]}" in summary
    with running(arguments=words) as robot:
        assert dumped(robot)["use_sim_time"] == (order.index("a") > order.index("b"))
        assert summary in robot.log()


def test_a_section_that_misses_the_nodes_namespace_is_warned_of(tmp_path):
    file = section(tmp_path / "a.yaml", "safety_filter", {"robot.radius": 0.5})
    with running(arguments=("--params-file", file)) as robot:
        assert dumped(robot)["robot.radius"] == 0
        assert "put them under /**/safety_filter" in robot.log()


def test_a_dump_starts_the_same_node_again(tmp_path):
    with running({"robot.footprint": [[1, 0], [0, 1], [-1, -1]]}) as robot:
        first = dumped(robot)
    assert first["keep_in.points"] is None
    arguments = "--params-file", section(tmp_path / "dump.yaml", "/**", first)
    with running(dict.fromkeys(BASE), arguments=arguments) as robot:
        assert dumped(robot) == first


@pytest.mark.skipif(
    not shutil.which("ros2"), reason="needs the ros2 command, which the wheels lack"
)
def test_what_ros2_param_dumps_loads_at_start_and_at_run_time(tmp_path):
    def param(verb, robot, *rest):
        robot.until(lambda: robot.statuses)
        node = f"{robot.node.get_namespace()}/safety_filter"
        words = ["ros2", "param", verb, "--no-daemon", "--spin-time", "3", node, *rest]
        return subprocess.run(words, check=True, text=True, capture_output=True).stdout

    file = tmp_path / "dump.yaml"
    with running({"robot.radius": 0.2}) as robot:
        file.write_text(param("dump", robot))
        before, namespace = validate(dumped(robot)), robot.node.get_namespace()
        assert robot.set({"robot.radius": 0.4, "map.frame": "elsewhere"}).successful
        param("load", robot, str(file))
        assert validate(dumped(robot)) == before
        assert "refused" not in robot.log()
    file.write_text(file.read_text().replace(namespace, "/**"))
    with running(dict.fromkeys(BASE), arguments=("--params-file", str(file))) as robot:
        assert validate(dumped(robot)) == before

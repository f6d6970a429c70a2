"""The safety filter, and on request a simulated robot, a reckless planner and RViz."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from pwa_safety_filter.ros.launching import CONFIG, PACKAGE, Arguments, declared_arguments

OBSTACLES = "corridor.yaml"


def nodes(context):
    given = Arguments(context, OBSTACLES)
    given.require()
    common = {"namespace": given["namespace"], "remappings": given.remappings, "output": "screen"}

    def ours(executable, parameters=(), more_files=(), **options):
        # launch_ros would skip a parameter file that is missing; this way, the node refuses it.
        files = [text for file in (*given.files, *more_files) for text in ("--params-file", file)]
        return Node(
            package=PACKAGE,
            executable=executable,
            arguments=["--ros-args", *files],
            parameters=[{**given.overrides, **dict(parameters)}],
            **common,
            **options,
        )

    if given.flag("respawn"):
        actions = [ours("safety_filter_node", respawn=True, respawn_delay=0.5)]
    else:
        actions = [ours("safety_filter_node", on_exit=Shutdown())]
    if given.flag("sim"):
        own = {f"sim.{name}": given[name] for name in ("plant", "crowd") if given[name]}
        actions += [ours("simulator_node", own, given.hidden_files)]
    if given.flag("sim") or given.flag("planner"):
        actions += [ours("planner_node")]
    if given.flag("rviz"):
        view = str(CONFIG / "safety_filter.rviz")
        clock = {"use_sim_time": given.flag("use_sim_time")}
        actions += [
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", view],
                parameters=[clock],
                **common,
            )
        ]
    return actions


def generate_launch_description():
    return LaunchDescription(
        [
            *declared_arguments(OBSTACLES),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Follow /clock"
            ),
            DeclareLaunchArgument(
                "sim", default_value="false", description="Add a simulated robot and the planner"
            ),
            DeclareLaunchArgument(
                "plant", default_value="lagged", description="That robot: model, lagged or go2"
            ),
            DeclareLaunchArgument(
                "crowd", default_value="", description="Its people: a number, or a file of tracks"
            ),
            OpaqueFunction(function=nodes),
        ]
    )

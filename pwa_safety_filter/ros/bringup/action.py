"""The launch action behind `nav2.launch.py`."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.action import Action
from launch.actions import GroupAction, IncludeLaunchDescription, LogInfo, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch.utilities import perform_substitutions
from launch_ros.actions import Node, SetRemap

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import Config, FilterConfig, nav2_recipe
from pwa_safety_filter.parameters.collision_monitor import monitor_config
from pwa_safety_filter.parameters.precedence import MONITOR_NAME
from pwa_safety_filter.parameters.problems import Problems
from pwa_safety_filter.ros.bringup.dry_run import DryRun
from pwa_safety_filter.ros.bringup.nodes import Program, WithoutMonitor
from pwa_safety_filter.ros.launching import CONFIG, PACKAGE, require_files, require_package
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.zone_manager import check_shapes_and_mask

BRINGUP, USUAL_LAUNCH = "nav2_bringup", "bringup_launch.py"
_NAV2S_FILES = ("params_file", "map", "keepout_mask", "speed_mask", "graph")
_MANAGER = "nav2_lifecycle_manager", "lifecycle_manager"


class Nav2WithMonitor(Action):
    """Checks all that the launch needs, and only then starts Nav2 and the monitor."""

    def describe_conditional_sub_entities(self) -> list[tuple[str, list[Any]]]:
        """Show nav2_bringup's arguments to `ros2 launch --show-args`."""
        try:
            source = AnyLaunchDescriptionSource(str(_launch_file(USUAL_LAUNCH)))
        except ConfigurationError:  # `execute` tells of that, if this launch needs the file
            return []
        description = source.try_get_launch_description_without_context()
        return [(f"{BRINGUP}'s own", description.get_launch_arguments() if description else [])]

    def execute(self, context: Any) -> list[Any]:
        """Return the actions, or raise ConfigurationError with all that is wrong."""
        given = {k: v for k, v in context.launch_configurations.items() if isinstance(v, str)}
        path = _launch_file(given["nav2_launch"])
        require_files(given, (*_NAV2S_FILES, *nav2_recipe.FILTER_FILES))

        def include() -> Any:
            source = AnyLaunchDescriptionSource(str(path))
            return IncludeLaunchDescription(source, launch_arguments=given.items())

        run, problems = DryRun(include(), context), Problems()
        namespace, has_monitor = _place(run, path)
        needed = [Program(PACKAGE, MONITOR_NAME, False), Program(*_MANAGER, False)]
        for program in (*run.namespaces, *needed[: 2 - has_monitor]):
            if not program.is_nav2s_monitor:
                with problems.about(program.package):
                    require_package(program.package, None if program.is_component else program.name)
        with problems.about(MONITOR_NAME):
            parameters = _parameters(run.context, namespace)
            config = monitor_config(parameters)
            check_shapes_and_mask(config)
            if isinstance(config, FilterConfig):
                FilterSnapshot.load(config)
        problems.raise_any()
        remaps = [SetRemap(*rule) for rule in nav2_recipe.remappings(config, has_monitor)]
        return [
            LogInfo(msg=_summary(config)),
            *_monitor(run.context, parameters, namespace),
            *([] if has_monitor else [_manager(run.context, namespace)]),
            GroupAction([*remaps, WithoutMonitor(include())]),
        ]


def _launch_file(name: str) -> Path:
    """Return one of nav2_bringup's launch files by its name, or any by its path."""
    path = Path(name).expanduser()
    if "/" not in name:
        require_package(BRINGUP)
        path = Path(get_package_share_directory(BRINGUP)) / "launch" / name
    require_files({"nav2_launch": str(path)}, ["nav2_launch"])
    return path


def _place(run: DryRun, path: Path) -> tuple[str, bool]:
    """Return the monitor's namespace, and whether Nav2 has one of its own to replace."""
    for program, namespace in run.namespaces.items():
        if program.is_nav2s_monitor:
            return namespace.rstrip("/"), True
    for program, namespace in run.namespaces.items():
        if program.package == "nav2_velocity_smoother":
            return namespace.rstrip("/"), False
    raise ConfigurationError(
        f"{path} starts neither a collision monitor nor a velocity smoother, so no command would "
        f"come to this monitor; set nav2_launch to {USUAL_LAUNCH} or navigation_launch.py"
    )


def _parameters(context: Any, namespace: str) -> dict[str, Any]:
    def substituted(text: str) -> str:
        try:
            return str(perform_substitutions(context, parse_substitution(text)))
        except Exception as error:  # each substitution fails in its own way
            raise ConfigurationError(
                f"{text!r} cannot be filled in ({error}); correct it"
            ) from None

    found = nav2_recipe.parameters(context.launch_configurations, namespace, CONFIG, substituted)
    if _flag(context, "use_sim_time"):
        found["use_sim_time"] = True
    return found


def _monitor(context: Any, parameters: dict[str, Any], namespace: str) -> list[Any]:
    # A file of its own, since launch_ros would read the values' text as YAML once more.
    folder = Path(tempfile.mkdtemp(prefix="pwa_monitor_"))
    path, level = folder / "parameters.yaml", context.launch_configurations.get("log_level", "info")
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}), encoding="utf-8")
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, True))),
        Node(
            package=PACKAGE,
            executable=MONITOR_NAME,
            name=MONITOR_NAME,
            namespace=namespace or "/",
            arguments=["--ros-args", "--params-file", str(path), "--log-level", level],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            respawn=_flag(context, "use_respawn"),
            respawn_delay=0.5,
            output="screen",
        ),
    ]


def _manager(context: Any, namespace: str) -> Any:
    """Humble's own manager has no monitor in its list, so the monitor gets one to itself."""
    flags = {name: _flag(context, name) for name in ("autostart", "use_sim_time")}
    return Node(
        package=_MANAGER[0],
        executable=_MANAGER[1],
        name=f"lifecycle_manager_{MONITOR_NAME}",
        namespace=namespace or "/",
        parameters=[{"node_names": [MONITOR_NAME], **flags}],
        output="screen",
    )


def _summary(config: Config) -> str:
    monitor = config.monitor
    checks = "zones and filter" if isinstance(config, FilterConfig) else "zones"
    docking = "are checked too, so docking may need docking:=bypass"
    if monitor.docking_topic:
        docking = f"ignore obstacles, at up to {config.bypass.max_speed:g} m/s"
    return (
        f"{PACKAGE} checks {monitor.cmd_vel_in_topic} with its {checks}, and publishes "
        f"{monitor.cmd_vel_out_topic}. A docking server's commands {docking}."
    )


def _flag(context: Any, name: str) -> bool:
    return bool(IfCondition(LaunchConfiguration(name, default="false")).evaluate(context))

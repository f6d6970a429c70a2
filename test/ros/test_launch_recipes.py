"""The nodes of `quadruped.launch.py sim:=true`, started without the launch package."""

from contextlib import ExitStack

import pytest
import yaml

from test.ros.harness import rclpy

# isort: split
from pwa_safety_filter.parameters.launch_recipe import Recipe
from pwa_safety_filter.sim.ros.isolation import node_process
from test.ros.true_clearance import watch_corridor
from test.setups import GO2_FILE


@pytest.mark.parametrize("sensor", [None, "scan", "cloud", "depth"])
def test_the_simulated_robot_truly_touches_nothing(sensor, tmp_path):
    given = {"params_file": str(GO2_FILE), "obstacles_file": "auto", "sim": "true"}
    given.update({sensor: f"/{sensor}"} if sensor else {})
    recipe, overrides = Recipe(given, GO2_FILE.parent, "corridor.yaml"), tmp_path / "own.yaml"
    own = {"use_sim_time": False, **recipe.overrides}
    overrides.write_text(yaml.safe_dump({"/**": {"ros__parameters": own}}))
    with ExitStack() as stack:
        output = stack.enter_context((tmp_path / "log").open("w"))
        rclpy.init(args=[])
        stack.callback(rclpy.shutdown)
        for module, hidden in (
            ("ros.safety_filter_node", []),
            ("sim.ros.simulator_node", recipe.hidden_files),
            ("sim.ros.planner_node", []),
        ):
            files = *recipe.files, *hidden, str(overrides)
            words = (word for file in files for word in ("--params-file", file))
            stack.enter_context(node_process(f"pwa_safety_filter.{module}", *words, output=output))
        watch_corridor(rclpy.create_node("watcher"))
    assert ("Map:" in (tmp_path / "log").read_text()) == (sensor is None)

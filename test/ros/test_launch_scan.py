"""`ros2 launch ... scan:=/scan`, as typed, against the simulator's scan."""

import signal
import subprocess
from contextlib import ExitStack

import pytest

from test.ros.harness import rclpy

# isort: split
from pwa_safety_filter.sim.ros.isolation import node_process
from test.ros.launched import require_packages
from test.ros.true_clearance import CORRIDOR, watch_corridor
from test.setups import GO2_FILE


@pytest.mark.parametrize("own_simulator", [False, True])
def test_a_scan_is_all_it_takes(own_simulator, tmp_path):
    require_packages()
    command = ["ros2", "launch", "pwa_safety_filter", "quadruped.launch.py", "scan:=/scan"]
    files = GO2_FILE, CORRIDOR
    world = [text for file in files for text in ("--params-file", str(file))]
    log = tmp_path / "log"
    with ExitStack() as stack:
        output = stack.enter_context(log.open("w"))
        process = subprocess.Popen(command + ["sim:=true"] * own_simulator, stdout=output)
        stack.callback(process.wait, 30)
        stack.callback(process.send_signal, signal.SIGINT)
        for name in () if own_simulator else ("simulator_node", "planner_node"):
            stack.enter_context(node_process(f"pwa_safety_filter.sim.ros.{name}", *world))
        rclpy.init(args=[])
        stack.callback(rclpy.shutdown)
        watch_corridor(rclpy.create_node("watcher"))
    assert "Sensors: scan." in log.read_text()
    assert "Map:" not in log.read_text()

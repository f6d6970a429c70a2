"""gazebo.launch.py in closed loop on a real headless Gazebo, in a network of only loopback."""

import math
import os
import shutil
import signal
import socket
import subprocess

import numpy as np
import pytest

from test.ros.harness import rclpy, spin_until

# isort: split
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.ros.conversions import NEWEST, command_message
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.sim.planners import Waypoints
from pwa_safety_filter.supervision.frames.conversions import odometry_pose, seconds
from test.setups import GO2_FILE

RELEASE = "harmonic" if shutil.which("gz") else "fortress" if shutil.which("ign") else None


def missing():
    if not (RELEASE and shutil.which("ros2")):
        return "Gazebo and ros2"
    if [name for _, name in socket.if_nameindex() if name[:2] in ("en", "et", "wl")]:
        return "a network namespace with only loopback, as Gazebo talks on every interface"
    for package in ("pwa_safety_filter", "ros_gz_sim", "ros_gz_bridge"):
        if subprocess.run(["ros2", "pkg", "prefix", package], capture_output=True).returncode:
            return f"{package}, built and sourced"
    return None


@pytest.mark.parametrize("topic", ["cmd_vel", "cmd_vel_nominal"])
def test_the_body_hits_a_rock_only_without_the_filter(topic):
    if missing():
        pytest.skip(f"needs {missing()}")
    model = SafetyFilter.from_file([GO2_FILE, GO2_FILE.parent / "maps" / "clutter.yaml"])
    planner, poses, times = Waypoints(model.config, [(6, 0)]), [], []
    command = ["ros2", "launch", "pwa_safety_filter", "gazebo.launch.py", f"release:={RELEASE}"]
    command += ["gui:=false", "planner:=false"]
    process = subprocess.Popen(command, start_new_session=True)
    rclpy.init(args=[])
    try:
        node = rclpy.create_node("driver")
        output = node.create_publisher(Twist, topic, 1)

        def drive(message):
            times.append(seconds(message.header.stamp))
            poses.append(odometry_pose(message))
            output.publish(command_message(Twist, planner(0, np.array(poses[-1])), node))

        node.create_subscription(Odometry, "odom", drive, NEWEST)
        spin_until(
            node, lambda: poses and (times[-1] > 20 or math.dist(poses[-1][:2], (6, 0)) < 0.3)
        )
    finally:
        rclpy.shutdown()
        os.killpg(process.pid, signal.SIGINT)  # the server runs behind a shell
        process.wait(30)
    ground_truth, path = GroundTruth(model.obstacles, model.body), np.array(poses)
    print(f"least clearance {ground_truth.clearance(path):.3f} m, ended at {path[-1].round(2)}")
    if topic == "cmd_vel":
        assert ground_truth.clearance(path) < 0.002
        assert np.abs(path[:, 1]).max() > 0.1  # Gazebo's own physics knocked it off its line
    else:
        assert ground_truth.clearance(path) > 0.1
        assert path[-1, 0] > 5.5

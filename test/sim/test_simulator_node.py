"""The simulator's depth camera and solid scenes, over real DDS."""

import subprocess
import sys

import numpy as np
import pytest

from test.setups import GO2_FILE
from test.sim.solid.setups import needs_go2

pytest.importorskip("rclpy", reason="needs ROS 2, or the [ros] extra")

from sensor_msgs.msg import CameraInfo, Image

from test.ros.harness import running

SIMULATOR = "pwa_safety_filter.sim.ros.simulator_node"
CAMERA = {
    "sensors.eye.type": "depth",
    "sensors.eye.topic": "camera/depth/image",
    "sensors.eye.pose": [0.33, 0.0, 0.34, 0.0, 0.0, 0.0],
    "sim.start": [0.0, 0.0, 0.0],
    "noise.std": [1e-6, 1e-6, 0.0],
}


@pytest.mark.parametrize("world", [{}, pytest.param({"sim.lidar": "depth"}, marks=needs_go2)])
def test_a_depth_camera_sends_its_image_and_its_calibration_beside_it(world):
    with running({**CAMERA, **world}, module=SIMULATOR) as robot:
        robot.pose = None
        images = robot.collect(Image, "camera/depth/image")
        infos = robot.collect(CameraInfo, "camera/depth/camera_info")
        robot.until(lambda: images and infos)
    image, info = images[0], infos[0]
    assert (image.encoding, image.width, image.height) == ("16UC1", info.width, info.height)
    depths = np.frombuffer(image.data, "<u2").reshape(image.height, image.width)
    assert int(depths[round(info.k[5]), round(info.k[2])]) == pytest.approx(2000 - 330, abs=100)


@needs_go2
def test_a_terrain_with_the_wrong_sensor_says_what_to_set():
    command = [sys.executable, "-m", SIMULATOR, "--ros-args", "--params-file", GO2_FILE]
    command += ["-p", "sim.terrain:=ramp", "-p", "sensors.lidar.type:=scan"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "set sensors.lidar.type to pointcloud" in done.stderr


@needs_go2
def test_the_demo_stops_at_a_ledge_that_the_planner_alone_falls_from(tmp_path):
    command = [sys.executable, "-m", "pwa_safety_filter.sim.ros.demo", "--terrain", "ledge"]
    command += ["--output", tmp_path / "a.png"]
    done = subprocess.run(command, cwd=GO2_FILE.parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "without the filter  fell off the edge" in done.stdout
    assert "with the filter     stayed on its feet" in done.stdout
    assert (tmp_path / "a.png").stat().st_size > 10_000

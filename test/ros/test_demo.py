import subprocess
import sys

import pytest

from test.setups import GO2_FILE


@pytest.mark.parametrize("options", [[], ["--lidar"]])
def test_the_demo_arrives_untouched_where_the_planner_alone_does_not(tmp_path, options):
    pytest.importorskip("rclpy", reason="needs ROS 2, or the [ros] extra")
    command = [
        sys.executable,
        "-m",
        "pwa_safety_filter.sim.ros.demo",
        *options,
        "--output",
        tmp_path / "a.png",
    ]
    done = subprocess.run(command, cwd=GO2_FILE.parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "contacts         0" in done.stdout
    assert "planner alone: 0" not in done.stdout
    assert (tmp_path / "a.png").stat().st_size > 10_000

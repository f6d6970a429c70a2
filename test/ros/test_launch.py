"""quadruped.launch.py under launch_testing. It needs the package to be built and sourced."""

import unittest
from pathlib import Path

import pytest

from test.ros.harness import rclpy, spin_until

# isort: split
from test.ros.true_clearance import watch_corridor

try:
    import launch_testing
    import launch_testing.actions
    import launch_testing.asserts

    import launch
    from pwa_safety_filter.ros.launching import CONFIG
except (ImportError, LookupError) as error:
    # Skipping at import would make launch_testing's collector skip the whole folder.
    REASON = f"needs launch_testing and a colcon build: {error}"

    def test_the_launch_file():
        pytest.skip(REASON)
else:

    @pytest.mark.launch_test
    def generate_test_description():
        source = launch.launch_description_sources.PythonLaunchDescriptionSource(
            str(Path(CONFIG).parent / "launch" / "quadruped.launch.py")
        )
        arguments = {"sim": "true", "namespace": "launched", "cmd_vel_topic": "to_base"}
        include = launch.actions.IncludeLaunchDescription(
            source, launch_arguments=arguments.items()
        )
        return launch.LaunchDescription([include, launch_testing.actions.ReadyToTest()])

    class TestRunning(unittest.TestCase):
        def test_the_simulated_robot_is_filtered_in_the_corridor(self, proc_output):
            proc_output.assertWaitFor("from left_wall, right_wall", timeout=60)
            rclpy.init(args=[])
            self.addCleanup(rclpy.shutdown)
            node = rclpy.create_node("watcher", namespace="launched")
            watch_corridor(node)
            spin_until(node, lambda: node.count_subscribers("to_base"))
            assert node.count_publishers("to_base") == node.count_subscribers("to_base") == 1

    @launch_testing.post_shutdown_test()
    class TestEnded(unittest.TestCase):
        def test_every_node_ends_cleanly(self, proc_info):
            launch_testing.asserts.assertExitCodes(proc_info)

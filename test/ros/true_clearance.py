"""Judges a simulated run in the corridor by the simulator's poses, not by the filter's word."""

from test.ros.harness import spin_until

# isort: split
import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.supervision.frames.conversions import planar
from test.setups import GO2_FILE

CORRIDOR = GO2_FILE.parent / "maps" / "corridor.yaml"


def watch_corridor(node, steps=150):
    """Wait for so many steps of the filter, and assert that the robot moved and touched nothing."""
    poses, statuses = [], []

    def note(message):
        poses.append(planar(message.pose.pose.position, message.pose.pose.orientation, "the pose"))

    def note_step(message):
        statuses.extend([message] * any(entry.key == "clearance" for entry in message.values))

    node.create_subscription(Odometry, "odom", note, 100)
    node.create_subscription(DiagnosticStatus, "safety_filter/status", note_step, 10)
    spin_until(node, lambda: len(statuses) >= steps)
    mapped, path = SafetyFilter.from_file([GO2_FILE, CORRIDOR]), np.array(poses)
    assert GroundTruth(mapped.obstacles, mapped.body).clearance(path) > 0
    assert np.linalg.norm(np.diff(path[::10, :2], axis=0), axis=1).sum() > 0.5
    assert any(status.message != "passed" for status in statuses)

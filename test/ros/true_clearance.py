"""Judges a simulated run in the corridor by the simulator's poses, not by the filter's word."""

import math
from itertools import pairwise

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
    """Wait for so many steps of the filter and 0.5 m of travel. Assert that nothing was touched.

    The planner is random, and may ask for a way that is rightly blocked for many seconds.
    """
    poses, statuses = [], []

    def note(message):
        poses.append(planar(message.pose.pose.position, message.pose.pose.orientation, "the pose"))

    def note_step(message):
        statuses.extend([message] * any(entry.key == "clearance" for entry in message.values))

    node.create_subscription(Odometry, "odom", note, 100)
    node.create_subscription(DiagnosticStatus, "safety_filter/status", note_step, 10)

    def travelled():
        return sum(math.dist(a[:2], b[:2]) for a, b in pairwise(poses[::10]))

    spin_until(node, lambda: len(statuses) >= steps)
    spin_until(node, lambda: travelled() > 0.5)
    mapped, path = SafetyFilter.from_file([GO2_FILE, CORRIDOR]), np.array(poses)
    assert GroundTruth(mapped.obstacles, mapped.body).clearance(path) > 0
    assert any(status.message != "passed" for status in statuses)

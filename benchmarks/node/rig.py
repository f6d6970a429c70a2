"""A simulated robot and a reckless planner in this process, the node and a relay in two others."""

import math
import os
import time
from collections import Counter
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from benchmarks.common import CLUTTER, CONFIG, GO2
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.parameters import filter_config
from pwa_safety_filter.ros import conversions
from pwa_safety_filter.sim.analytic_plants import LaggedPlant
from pwa_safety_filter.sim.ground_truth import FURTHEST, GroundTruth
from pwa_safety_filter.sim.planners import Reckless
from pwa_safety_filter.sim.ros.isolation import node_process
from pwa_safety_filter.supervision.frames.conversions import planar_twist

FENCE = [-1.5, -2.2, 13.0, -2.2, 13.0, 2.2, -1.5, 2.2]


# The plant's noise is drawn for each advance. At 500 Hz it would saturate limits on the yaw's
# acceleration, and unequal ones then keep a robot spinning that is told to stand.
FREE_YAW = {
    name: [*GO2[name][:2], 1000.0] for name in ("robot.max_acceleration", "robot.max_deceleration")
}


class Rig:
    """`fault` is None or the name of what is broken now."""

    def __init__(self, stack, executor, namespace, rate, odometry_rate, parameters=(), seed=0):
        common = ["-r", f"__ns:=/{namespace}", "-p", f"control_rate:={float(rate)}"]
        own = ["--params-file", f"{CONFIG}/quadruped.yaml"]
        own += ["--params-file", f"{CONFIG}/maps/clutter.yaml", "--log-level", "fatal"]
        for item in (f"keep_in.points:={FENCE}", *parameters):
            own += ["-p", item]
        self.processes = {
            name: stack.enter_context(node_process("benchmarks.node.probes", *extra, *common))
            for name, extra in (("filter", own), ("relay", ["-r", "__node:=relay"]))
        }
        model = SafetyFilter.from_parameters({**GO2, **CLUTTER, "keep_in.points": FENCE})
        self._judge, self.planner = (
            GroundTruth(model.obstacles, model.body),
            Reckless(model.config, seed),
        )
        self.plant = LaggedPlant(filter_config({**GO2, **CLUTTER, **FREE_YAW}))
        self.plant.reset((6, 0, 0), seed)
        self.fault, self.clearance, self.distance = None, FURTHEST, 0.0
        self.words, self.commands = Counter(), []
        self.arrivals = {"filter": [], "relay": []}
        self._moved, self._last_pose = time.monotonic(), self.plant.pose

        self.node = node = rclpy.create_node("robot", namespace=namespace)
        stack.callback(node.destroy_node)
        self._odometry = node.create_publisher(Odometry, "odom", 1)
        self._nominal = node.create_publisher(Twist, "cmd_vel_nominal", 1)
        node.create_subscription(Twist, "cmd_vel", self._on_command, 50)
        node.create_subscription(
            Twist, "relayed", lambda _: self.arrivals["relay"].append(time.monotonic()), 50
        )
        node.create_subscription(
            DiagnosticStatus,
            "safety_filter/status",
            lambda status: self.words.update([status.message.split(":")[0]]),
            50,
        )
        node.create_timer(1 / odometry_rate, self._move)
        node.create_timer(0.05, self._plan)
        executor.add_node(node)

    def usage(self, name):
        """Return a process's CPU seconds and resident MB."""
        return usage_of(self.processes[name].pid)

    def ticks(self, name):
        """Return (start, published) of each tick, once the process has ended."""
        return np.loadtxt(Path(os.environ["PROBE_FOLDER"]) / f"{self.processes[name].pid}.txt")

    def _on_command(self, message):
        self.arrivals["filter"].append(time.monotonic())
        self.commands.append(planar_twist(message))

    def _move(self):
        now, message = time.monotonic(), Odometry()
        if self.commands:
            self.plant.advance(self.commands[-1], now - self._moved)
        self._moved = now
        message.header.stamp, message.header.frame_id = self.node.get_clock().now().to_msg(), "odom"
        pose = message.pose.pose
        pose.position.x, pose.position.y, yaw = self.plant.pose.tolist()
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        if self.fault == "NaN pose":
            pose.position.x = math.nan
        if self.fault == "old stamps":
            message.header.stamp.sec -= 1
        if self.fault != "no odometry":
            self._odometry.publish(message)

    def _plan(self):
        pose = self.plant.pose
        self.clearance = min(self.clearance, self._judge.clearance(pose[None]))
        self.distance += math.dist(pose[:2], self._last_pose[:2])
        self._last_pose = pose
        nominal = self.planner(time.monotonic(), pose)
        if self.fault == "NaN command":
            nominal = (math.nan, 0, 0)
        if self.fault != "no planner":
            self._nominal.publish(conversions.command_message(Twist, nominal, self.node))


def usage_of(pid):
    """Return a process's CPU seconds, over all of its threads, and its resident MB."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()
    cpu = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return np.array([cpu, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6])


def spin(executor, seconds):
    """Let the rigs run."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        executor.spin_once(timeout_sec=0.05)


def warm_up(executor, *rigs):
    """Wait until every process publishes."""
    for _ in range(60):
        spin(executor, 1)
        if all(len(times) > 20 for rig in rigs for times in rig.arrivals.values()):
            return
    raise SystemExit("a node did not start")

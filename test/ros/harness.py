"""The node as a separate process, and the rest of a robot around it, over real DDS.

Tests wait for conditions, never for a time, so a slow machine only makes them slower.
"""

import math
import os
import tempfile
import time
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import pytest

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2, or the [ros] extra")

import yaml  # noqa: E402
from diagnostic_msgs.msg import DiagnosticStatus  # noqa: E402
from geometry_msgs.msg import Twist  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rcl_interfaces.srv import SetParametersAtomically  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.parameter import Parameter  # noqa: E402

from pwa_safety_filter.ros import conversions  # noqa: E402
from pwa_safety_filter.sim.plant import TICK  # noqa: E402
from pwa_safety_filter.sim.ros.isolation import node_process  # noqa: E402
from pwa_safety_filter.supervision.frames.conversions import planar_twist  # noqa: E402

NODE = "pwa_safety_filter.ros.safety_filter_node"
MONITOR = "pwa_safety_filter.ros.collision_monitor_node"
PATIENCE = 40.0
ZERO = (0.0, 0.0, 0.0)
BASE = {
    "control_rate": 20,
    "robot.max_velocity": [1, 0.5, 1.5],
    "noise.std": [0.03, 0.03, 0],
    "risk.epsilon": 0.1,
    "risk.horizon": 2,
    "obstacles.wall.halfspaces": [-1, 0, -2],
}
_numbers = count()


def spin_until(node, condition):
    deadline = time.monotonic() + 3 * PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        rclpy.spin_once(node, timeout_sec=0.1)


class Robot:
    """Publishes `pose` and `nominal` until they are None, and keeps what the filter sends."""

    def __init__(self, node, executor, input_type, output_type, odometry_qos, name):
        self.name = name
        self.node, self._executor, self._input_type = node, executor, input_type
        self.pose, self.nominal, self.frame, self.plant = ZERO, None, "odom", None
        self.alter = lambda message: None
        self.commands, self.statuses = [], []
        self._odometry = node.create_publisher(Odometry, "odom", odometry_qos)
        self._nominal = node.create_publisher(input_type, "cmd_vel_nominal", 1)
        node.create_subscription(output_type, "cmd_vel", self.commands.append, 100)
        node.create_subscription(DiagnosticStatus, f"{name}/status", self.statuses.append, 100)
        node.create_timer(TICK, self._publish)

    @property
    def command(self):
        return planar_twist(self.commands[-1]) if self.commands else None

    @property
    def status(self):
        return self.statuses[-1].message if self.statuses else ""

    def log(self):
        return self.log_file.read_text()

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"{self.status}, {self.command}\n{self.log()}"
            self._executor.spin_once(timeout_sec=TICK)

    def expect(self, word, command=None):
        """Wait for a status that starts with `word`, and for the command, both sent from now on."""
        self.commands.clear()
        self.statuses.clear()
        wanted = command is None or pytest.approx(command, abs=1e-3)
        self.until(
            lambda: self.status.startswith(word) and (wanted is True or self.command == wanted)
        )

    def collect(self, kind, topic):
        received = []
        self.node.create_subscription(kind, topic, received.append, 10)
        return received

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, f"{self.name}/{name}")
        self.until(client.service_is_ready)
        deadline, futures = 0.0, []

        def answered():  # DDS can lose a request or a reply that races with discovery
            nonlocal deadline
            if time.monotonic() > deadline:
                futures.append(client.call_async(kind.Request(**fields)))
                deadline = time.monotonic() + 5
            return any(future.done() for future in futures)

        self.until(answered)
        return next(future.result() for future in futures if future.done())

    def set(self, changes):
        values = [
            Parameter(name, value=value).to_parameter_msg() for name, value in changes.items()
        ]
        return self.call(
            SetParametersAtomically, "set_parameters_atomically", parameters=values
        ).result

    def _publish(self):
        if self.plant:
            self.plant.advance(self.command or ZERO, TICK)
            self.pose = self.plant.pose.tolist()
        if self.pose is not None:
            message = Odometry()
            message.header.stamp = self.node.get_clock().now().to_msg()
            message.header.frame_id, pose = self.frame, message.pose.pose
            pose.position.x, pose.position.y, yaw = map(float, self.pose)
            pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
            self.alter(message)
            self._odometry.publish(message)
        if self.nominal is not None:
            self._nominal.publish(
                conversions.command_message(self._input_type, self.nominal, self.node)
            )


@contextmanager
def running(changes=(), *, types=(Twist, Twist), qos=10, module=NODE, beside=None, arguments=()):
    """Start the node in a namespace of its own. A change to None removes a parameter."""
    namespace = f"/robot_{os.getpid()}_{next(_numbers)}"
    base = {} if module == MONITOR else BASE
    given = {name: value for name, value in {**base, **dict(changes)}.items() if value is not None}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "p.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": given}}))
        output = stack.enter_context((folder / "log").open("w"))
        arguments = "-r", f"__ns:={namespace}", "--params-file", f"{folder}/p.yaml", *arguments
        process = stack.enter_context(node_process(module, *arguments, output=output))
        if beside is None:
            rclpy.init(args=[])
            stack.callback(rclpy.shutdown)
        executor = beside._executor if beside else SingleThreadedExecutor()
        node = rclpy.create_node("rest", namespace=namespace)
        stack.callback(node.destroy_node)
        executor.add_node(node)
        robot = Robot(
            node,
            executor,
            *types,
            qos,
            "collision_monitor" if module == MONITOR else "safety_filter",
        )
        robot.process, robot.log_file = process, folder / "log"
        yield robot

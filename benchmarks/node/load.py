"""A robot that circles in a room with posts, as its messages show it to several nodes at once."""

import math
import os
import signal
import subprocess
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rclpy
from geometry_msgs.msg import TransformStamped, Twist
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2
from tf2_msgs.msg import TFMessage

from benchmarks.node.rig import usage_of
from pwa_safety_filter.ros.runtime.executor import LeanExecutor
from pwa_safety_filter.sim.ros.readings import cloud_message

SPEED, TURN, HEIGHT, ROOM, POST = 0.4, 0.2, 0.4, 5.0, 0.1
RADIUS = SPEED / TURN
POSTS = np.outer((RADIUS - 0.7, RADIUS + 0.7), np.exp(2j * np.pi * np.arange(12) / 12)).ravel()
COMMAND_RATE, SENSOR_RATE, CLOUD_LINES = 20, 10, 16
YEARS_OFF = 100_000_000  # s, of the odometry's clock


class Peer(NamedTuple):
    """A node to measure. It runs in the folder `tree`, so that it imports that checkout."""

    name: str
    command: list
    arguments: list
    tree: Path
    is_managed: bool


class Result(NamedTuple):
    """`cpu` is a share of one core, and `speeds` are the vx that the node sent."""

    cpu: float
    megabytes: float
    latencies: list
    speeds: list


def pose_at(seconds):
    """Return the place, as x + iy, and the yaw."""
    return RADIUS * np.exp(1j * TURN * seconds), TURN * seconds + math.pi / 2


def ranges_at(seconds, count):
    """Return the bearings of a turn of beams, and how far each goes."""
    (place, yaw), bearings = pose_at(seconds), np.linspace(-math.pi, math.pi, count, False)
    rays = np.exp(1j * (bearings + yaw))
    wall = place / rays
    ranges = np.sqrt(ROOM**2 - wall.imag**2) - wall.real
    posts = (POSTS - place)[:, None] / rays
    is_hit = (np.abs(posts.imag) < POST) & (posts.real > 0)
    near = posts.real - np.sqrt(np.maximum(POST**2 - posts.imag**2, 0))
    return bearings, np.minimum(ranges, np.where(is_hit, near, np.inf).min(0))


class Load:
    """Each node has a namespace for its commands, which it gets in turn. The rest is shared.

    Transforms are dated `tf_lead` seconds ahead.
    """

    def __init__(self, stack, peers, source, tf_rate=0, tf_lead=0.0, odometry_rate=0):
        self.node = node = rclpy.create_node("robot")
        stack.callback(node.destroy_node)
        self._started, self._turn, self._tf_lead = time.monotonic(), 0, tf_lead
        self._processes = [self._start(stack, peer, number) for number, peer in enumerate(peers)]
        self._inputs, self._sent = [], [0.0] * len(peers)
        self._latencies, self._speeds = [[] for _ in peers], [[] for _ in peers]
        for number, peer in enumerate(peers):
            self._inputs.append(node.create_publisher(Twist, f"n{number}/cmd_vel_nominal", 1))
            node.create_subscription(Twist, f"n{number}/cmd_vel", partial(self._answer, number), 1)
            if peer.is_managed:
                self._activate(peer, f"n{number}/collision_monitor/change_state")
        kind, make = (LaserScan, self._scan) if source == "scan" else (PointCloud2, self._cloud)
        self._repeat(kind, source, SENSOR_RATE, make)
        if odometry_rate:
            self._repeat(Odometry, "odom", odometry_rate, self._odometry)
        if tf_rate:
            self._repeat(TFMessage, "tf", tf_rate, self._tf)
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            mount = self._link("base_link", "lidar", 0j, 0.0, HEIGHT)
            node.create_publisher(TFMessage, "tf_static", latched).publish(mount)
        # A little off the sensor's rate, so that commands meet readings in every phase.
        node.create_timer(1.003 / COMMAND_RATE / len(peers), self._command)
        self._executor = LeanExecutor(node)
        stack.callback(self._executor.shutdown)

    def measure(self, seconds):
        """Wait until every node lets the robot walk, and then return a Result for each."""
        for _ in range(60):
            self._spin(1)
            if all(np.count_nonzero(speeds) > 20 for speeds in self._speeds):
                break
        else:
            raise SystemExit("a node did not let the robot walk")
        for values in (*self._latencies, *self._speeds):
            values.clear()
        before = [usage_of(process.pid) for process in self._processes]
        self._spin(seconds)
        after = [usage_of(process.pid) for process in self._processes]
        rows = zip(before, after, self._latencies, self._speeds, strict=True)
        return [Result((b[0] - a[0]) / seconds, b[1], *rest) for a, b, *rest in rows]

    def _start(self, stack, peer, number):
        words = ["--ros-args", "-r", f"__ns:=/n{number}", "--log-level", "error", *peer.arguments]
        paths = os.pathsep.join(filter(None, [str(peer.tree), os.environ.get("PYTHONPATH")]))
        process = subprocess.Popen(
            peer.command + words, cwd=peer.tree, env={**os.environ, "PYTHONPATH": paths}
        )
        stack.callback(process.wait)
        stack.callback(process.send_signal, signal.SIGINT)
        return process

    def _activate(self, peer, service):
        client = self.node.create_client(ChangeState, service)
        if not client.wait_for_service(60):
            raise SystemExit(f"{peer.name} did not start")
        time.sleep(1)  # DDS can lose a reply that races with discovery
        for number in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
            future = client.call_async(ChangeState.Request(transition=Transition(id=number)))
            rclpy.spin_until_future_complete(self.node, future, timeout_sec=30)
            if not (future.done() and future.result().success):
                raise SystemExit(f"{peer.name} could not be activated")

    def _spin(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._executor.spin_once()

    def _repeat(self, kind, topic, rate, make):
        publisher = self.node.create_publisher(kind, topic, 10)
        self.node.create_timer(
            1 / rate, lambda: publisher.publish(make(time.monotonic() - self._started))
        )

    def _command(self):
        self._turn, message = (self._turn + 1) % len(self._inputs), Twist()
        message.linear.x, message.angular.z = SPEED, TURN
        self._sent[self._turn] = time.monotonic()
        self._inputs[self._turn].publish(message)

    def _answer(self, number, message):
        self._latencies[number].append(time.monotonic() - self._sent[number])
        self._speeds[number].append(message.linear.x)

    def _stamped(self, message, frame, ahead=0.0):
        message.header.frame_id, stamp = frame, message.header.stamp
        stamp.sec, stamp.nanosec = divmod(time.time_ns() + int(ahead * 1e9), 10**9)
        return message

    def _scan(self, seconds):
        message = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 720, range_max=12.0)
        message.range_min, message.ranges = 0.05, ranges_at(seconds, 720)[1].tolist()
        return self._stamped(message, "lidar")

    def _cloud(self, seconds):
        bearings, ranges = ranges_at(seconds, 24_000 // CLOUD_LINES)
        slopes = np.tan(np.radians(np.linspace(-15, 15, CLOUD_LINES)))[:, None]
        ranges = np.minimum(ranges, np.where(slopes < 0, -HEIGHT / slopes, np.inf))
        points = ranges * np.cos(bearings), ranges * np.sin(bearings), ranges * slopes
        rows = np.stack(points, axis=-1).reshape(-1, 3).astype(np.float32)
        return self._stamped(cloud_message(rows), "lidar")

    def _link(self, parent, child, place, yaw, z=0.0, ahead=0.0):
        link = self._stamped(TransformStamped(child_frame_id=child), parent, ahead)
        at, turn = link.transform.translation, link.transform.rotation
        at.x, at.y, at.z = float(place.real), float(place.imag), z
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return TFMessage(transforms=[link])

    def _tf(self, seconds):
        ahead = self._tf_lead
        return self._link("odom", "base_link", *pose_at(seconds + ahead), ahead=ahead)

    def _odometry(self, seconds):
        message = self._stamped(Odometry(child_frame_id="base_link"), "odom", -YEARS_OFF)
        (place, yaw), pose = pose_at(seconds), message.pose.pose
        pose.position.x, pose.position.y = float(place.real), float(place.imag)
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return message

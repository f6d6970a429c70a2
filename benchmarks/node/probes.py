"""The node or a bare relay, writing each tick's start and its command's publication to a file."""

import os
import sys
import time

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy


def relay(log):
    """Take the same inputs, and publish the last command on a timer."""
    import rclpy

    rclpy.init()
    node, latest = rclpy.create_node("relay"), {"command": Twist()}
    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Odometry, "odom", lambda m: latest.update(odometry=m), newest)
    node.create_subscription(Twist, "cmd_vel_nominal", lambda m: latest.update(command=m), newest)
    output = node.create_publisher(Twist, "relayed", 1)

    def tick():
        started = time.monotonic()
        output.publish(latest["command"])
        log.write(f"{started} {time.monotonic()}\n")

    node.create_timer(1 / node.declare_parameter("control_rate", 10.0).value, tick)
    try:
        rclpy.spin(node)
    except (KeyboardInterrupt, rclpy.executors.ExternalShutdownException, RuntimeError):
        return


def safety_filter(log):
    """Run the shipped node, unchanged but for the two clock readings."""
    from pwa_safety_filter.ros import safety_filter_node

    class Probed(safety_filter_node.SafetyFilterNode):
        def tick(self):
            started = time.monotonic()
            super().tick()
            log.write(f"{started} {self.sent}\n")

        def _send(self, command):
            super()._send(command)
            self.sent = time.monotonic()

    safety_filter_node.SafetyFilterNode = Probed
    safety_filter_node.main()


if __name__ == "__main__":
    probe = relay if "__node:=relay" in sys.argv else safety_filter
    with open(os.path.join(os.environ["PROBE_FOLDER"], f"{os.getpid()}.txt"), "w") as file:
        probe(file)

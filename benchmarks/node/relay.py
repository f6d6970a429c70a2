"""What rclpy alone costs: a node that takes a monitor's inputs, and answers a command unchecked."""

from contextlib import suppress

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2
from tf2_msgs.msg import TFMessage


def main():
    rclpy.init()
    node = rclpy.create_node("relay")
    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    inputs = {"/scan": LaserScan, "/pointcloud": PointCloud2, "/odom": Odometry, "/tf": TFMessage}
    for topic, kind in inputs.items():
        node.create_subscription(kind, topic, lambda _: None, newest)
    output = node.create_publisher(Twist, "cmd_vel", 1)
    node.create_subscription(Twist, "cmd_vel_nominal", lambda twist: output.publish(twist), newest)
    with suppress(KeyboardInterrupt, ExternalShutdownException, RuntimeError):
        rclpy.spin(node)


if __name__ == "__main__":
    main()

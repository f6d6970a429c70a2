"""The real node over loopback DDS, beside a bare rclpy relay."""

"""What rclpy does too slowly, or wrongly, for a node that passes every command."""

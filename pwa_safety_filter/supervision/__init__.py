"""What the node decides around the filter: watchdogs, frames and map swaps. No ROS here."""

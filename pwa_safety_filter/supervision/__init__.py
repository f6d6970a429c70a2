"""One tick, with no ROS: the watchdogs, frames and zones around the filter."""

"""Where the body, the odometry and the map are in each other."""

"""The filter with a lidar: simulated on the walking Go2, and on real recordings."""

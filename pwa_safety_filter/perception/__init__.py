"""From scans, clouds and ranges to the few capsules that a step must keep clear of. No ROS.

A source places each reading in the odometry's frame, drops the robot itself and outliers, and adds
the rest to the one local map. `SensorSet` holds the sources and that map.

Points are the columns of a (3, n) array; in the plane they are complex numbers, x + iy.
"""

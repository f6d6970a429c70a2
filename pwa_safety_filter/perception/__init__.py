"""From scans, clouds and ranges to the few capsules that a step must keep clear of. No ROS.

A source places each reading in the odometry's frame, drops the floor, the robot itself and
outliers, and updates its own memory. `SensorSet` answers a step's questions from all of them.

Points are the columns of a (3, n) array; in the plane they are complex numbers, x + iy.
"""

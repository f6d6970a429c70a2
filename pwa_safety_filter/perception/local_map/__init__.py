"""One map around the robot, in the odometry's frame, in which all sensors' evidence accumulates.

It has three layers: obstacles, free space and the ground. What is in none of them is unknown.
"""

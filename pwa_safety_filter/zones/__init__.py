"""Nav2's rules for slowing a command: zones around the body, and speed limits by place. No ROS.

They scale the whole command, never steer, and carry no guarantee. Points are complex numbers,
x + iy, in the body frame.
"""

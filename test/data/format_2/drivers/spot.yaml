# For spot_ros2, after quadruped.yaml. Remap odom to odometry.
# Gains, lag, acceleration and noise are still the Go2's: calibrate before you rely on them.
/**:
  ros__parameters:
    # Spot stops 0.125 s after a command, too close to a period of 0.1 s.
    control_rate: 20.0
    odom_twist: world
    stamped_output: false
    robot:
      footprint: [0.55, 0.25, -0.55, 0.25, -0.55, -0.25, 0.55, -0.25]

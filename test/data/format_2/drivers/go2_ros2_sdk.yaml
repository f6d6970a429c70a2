# For go2_ros2_sdk, after quadruped.yaml. Remap cmd_vel to cmd_vel_out, where the driver listens,
# and move twist_mux's output to cmd_vel_nominal.
/**:
  ros__parameters:
    # The driver drops an all-zero Twist. It rounds this one to zero after that check.
    stop_yaw_rate: 0.001
    # Its twist is always zero, and its odometry comes in bursts.
    odom_twist: ignore
    odom_timeout: 0.4
    stamped_output: false
    robot:
      # The footprint of its Nav2 configuration.
      footprint: [0.36, 0.2, -0.45, 0.2, -0.45, -0.2, 0.36, -0.2]
      # Published fits to real Go2s give 0.3 to 0.4 s and 0.065 to 0.15 s. Calibrate yours.
      # Its gains are under 1, so these err on the safe side.
      gain: [1.0, 1.0, 1.0]
      response_time: 0.35
      delay: 0.12

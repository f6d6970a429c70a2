# For CHAMP, after quadruped.yaml. It keeps walking through silence, so leave stop_pub_timeout unset.
/**:
  ros__parameters:
    odom_twist: body
    stamped_output: false
    robot:
      # Its Go2 clamps commands here (gait.yaml). Past them it would not take the arc that was checked.
      max_velocity: [0.5, 0.25, 1.0]

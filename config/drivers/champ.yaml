# For CHAMP, after quadruped.yaml. It keeps walking through silence, so leave stop_pub_timeout unset.
/**:
  ros__parameters:
    odom_twist: body
    stamped_output: false

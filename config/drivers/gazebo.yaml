# For the body of gazebo.launch.py, after quadruped.yaml. It takes a velocity at once.
/**:
  ros__parameters:
    # The world is built from the map, and Gazebo's odometry is the exact pose in that world.
    map.frame: odom
    robot:
      response_time: 0.0
      delay: 0.01  # one step of the physics
      gain: [1.0, 1.0, 1.0]
      max_acceleration: [1000.0, 1000.0, 1000.0]
      max_deceleration: [1000.0, 1000.0, 1000.0]

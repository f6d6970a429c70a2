# Nav2's smoother and a joystick go through twist_mux, and the filter goes last.
# This file serves twist_mux, and either node's filter after the robot's own parameters.
twist_mux:
  ros__parameters:
    # From Kilted on: true, with enable_stamped_cmd_vel on the filter, and publish_stamped_twist
    # on teleop_twist_joy.
    use_stamped: false
    topics:
      navigation: {topic: cmd_vel_smoothed, timeout: 0.5, priority: 10}
      joystick: {topic: cmd_vel_joy, timeout: 0.5, priority: 100}

/**/safety_filter:
  ros__parameters:
    map:
      frame: map
      topic: local_costmap/costmap
      rolling: true
      # A costmap that is set to 1 Hz leaves gaps of up to 2 s. It goes on publishing when its
      # sensor has died, so this only notices that the costmap itself is gone.
      timeout: 3.0

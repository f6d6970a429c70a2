# Nav2's smoother and a joystick go through twist_mux, and the filter goes last.
# This file serves twist_mux, and the filter after the robot's own parameters.
twist_mux:
  ros__parameters:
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
      timeout: 1.5

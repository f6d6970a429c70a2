"""The parameters that only the node uses."""

from pwa_safety_filter.parameters.kinds import Choice, Flag, Mount, Name, Number, Parameter

# fmt: off
NODE = (
    Parameter("odom_timeout", Number(0.001, 30), 0.3, "Older odometry gives a stop (s)."),
    Parameter("cmd_vel_timeout", Number(0.001, 3600), 0.5, "An older command gives a stop (s)."),
    Parameter("stop_pub_timeout", Number(0, 1e9), None,
              "Go silent after this long of zeros, so that a mux can hand over (s). Never, if "
              "unset."),
    Parameter("odom_twist", Choice("ignore", "body", "world"), "ignore",
              "The frame of the odometry's twist. With `ignore`, poses are differenced."),
    Parameter("odom_stamps", Choice("header", "arrival"), "header",
              "What dates the odometry. `arrival` accepts a driver with a clock of its own."),
    Parameter("base_frame", Name(), None,
              "The body frame, in which commands and `robot.footprint` are given. The odometry's "
              "child frame if unset."),
    Parameter("odom_child_pose", Mount(), None,
              "The odometry's child frame in the body frame. If unset, it is from tf2 with "
              "`base_frame`, and zero without."),
    Parameter("enable_stamped_cmd_vel", Flag(), False,
              "Use TwistStamped in place of Twist.", fixed=True),
    Parameter("stamped_output", Flag(), None,
              "The same for the output alone; as the input if unset.", fixed=True),
    Parameter("stop_yaw_rate", Number(0, 0.01), 0.0,
              "The yaw rate sent in a stop (rad/s), for a driver that drops an all-zero Twist."),
    Parameter("blocked_time", Number(0.001, 3600), 1.0,
              "Report `blocked` after being held back for this long (s)."),
    Parameter("bypass.max_speed", Number(0, 1), 0.1,
              "No part of the body is sent faster during a bypass (m/s). 0 forbids a bypass."),
    Parameter("bypass.timeout", Number(0.001, 600), 30.0,
              "A bypass ends this long after it began (s)."),
    Parameter("map.frame", Name(), None,
              "The obstacles' frame. If unset, `map` for a saved map where that frame exists, and "
              "else the odometry's."),
    Parameter("map.topic", Name(), None, "An OccupancyGrid topic with more obstacles.", fixed=True),
    Parameter("map.rolling", Flag(), False,
              "`map.topic` is a live costmap: only lethal cells count, and it need not be latched.",
              fixed=True),
    Parameter("map.timeout", Number(0, 1e6), 0.0,
              "An older map from `map.topic` gives a stop (s); 0 is never. A costmap outlives its "
              "sensors, so this does not watch them."),
    Parameter("transform_timeout", Number(0.001, 3600), 1.0,
              "An older transform to `map.frame` or `base_frame` gives a stop (s)."),
)
# fmt: on

# The Go2's own lidar, over the robot's DDS, after quadruped.yaml. Not tried on a robot.
# Remap odom to /utlidar/robot_odom.
/**:
  ros__parameters:
    # The robot's clock can be years off the host's. Its clouds are on that clock too.
    odom_stamps: arrival
    sensors:
      lidar:
        type: pointcloud
        topic: /utlidar/cloud
        # The robot publishes no transforms. The lidar hangs under the chin, nearly upside down.
        pose: [0.289, 0.0, 0.273, 0.0, 2.878, 0.0]
        # The dome around its z axis.
        field_of_view: [6.283, 0.0, 1.57]
        # Most returns are the floor, and a sweep takes 62 ms, in which the body pitches.
        min_height: 0.15
        max_height: 0.7
        noise: 0.02
    perception:
      base_height: 0.32
      # The lidar sees the legs, which swing wider than the trunk.
      mask: [0.35, 0.25, -0.41, 0.25, -0.41, -0.25, 0.35, -0.25]

# The cloud of go2_ros2_sdk, after quadruped.yaml and drivers/go2_ros2_sdk.yaml. Not tried on a robot.
/**:
  ros__parameters:
    sensors:
      lidar:
        type: pointcloud
        # This is the robot's map of 5 cm voxels in the frame odom, at 7 Hz, and not a sweep.
        topic: point_cloud2
        pose: [0.289, 0.0, 0.343, 0.0, 0.0, 0.0]
        timeout: 0.6
        # That map has its own memory.
        memory: 0.0
        min_height: 0.15
        max_height: 0.7
        noise: 0.025
    # The driver adds 0.07 m to the height in its odometry.
    perception.base_height: 0.39

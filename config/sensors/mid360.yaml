# A Livox Mid-360 with livox_ros_driver2, after quadruped.yaml. It follows the driver's source, and
# has not been tried with the device. Level, it covers no drops: pitch it down by 25 degrees or more.
/**:
  ros__parameters:
    sensors:
      cloud:
        # For the driver's xfer_format 0. With 1, which FAST-LIO needs, the type is livox.
        type: pointcloud
        topic: livox/lidar
        # The driver publishes no transform to livox_frame. Add one, or give the mount here, with z
        # from the floor. This one is on a Go2's head, pitched down by 25 degrees.
        # pose: [0.295, 0.0, 0.463, 0.0, 0.436, 0.0]
        # All round, from 7 degrees down to 52 degrees up.
        field_of_view: [6.283, -0.122, 0.908]
        min_range: 0.1
        max_height: 0.7
        noise: 0.02

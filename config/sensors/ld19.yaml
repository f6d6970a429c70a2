# An LDROBOT LD19 or LD06 with ldlidar_stl_ros2, after quadruped.yaml. It follows the driver's
# source, and has not been tried with the device. A planar scan covers no drops.
/**:
  ros__parameters:
    sensors:
      scan:
        type: scan
        topic: scan
        # The mount comes from tf2, unless you give it here, with z from the floor.
        # pose: [0.1, 0.0, 0.45, 0.0, 0.0, 0.0]
        # The driver looks for a finished turn ten times a second, and stamps it then.
        stamped_at: end
        latency: 0.1
        # The head turns clockwise, and laser_scan_dir, which must be true, reverses the array.
        beam_order: reversed
        # The driver sends NaN for no return. Leave its angle crop off, or that sector counts as free.
        nan: no_return
        noise: 0.015

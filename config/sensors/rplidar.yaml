# A Slamtec RPLIDAR with sllidar_ros2, after quadruped.yaml. It follows the driver's source, and
# has not been tried with the device. A planar scan covers no drops.
/**:
  ros__parameters:
    sensors:
      scan:
        type: scan
        topic: scan
        # The mount comes from tf2, unless you give it here, with z from the floor.
        # pose: [0.1, 0.0, 0.45, 0.0, 0.0, 3.1416]
        # The driver stamps a scan when it begins to wait for the turn.
        stamped_at: start
        # It reverses the array, and keeps time_increment positive. With its parameter inverted
        # it does not, so set forward then.
        beam_order: reversed
        # Slow units make about five turns a second, and one lost scan should not be a stop.
        timeout: 0.6
        noise: 0.015

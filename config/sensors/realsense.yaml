# A RealSense D435 with realsense2_camera, after quadruped.yaml. It follows the driver's source, and
# has not been tried with the device. Pitch it down by 15 degrees or more.
/**:
  ros__parameters:
    sensors:
      depth:
        type: depth
        # Its CameraInfo is camera/camera/depth/camera_info.
        topic: camera/camera/depth/image_rect_raw
        # The optical frame comes from tf2, unless you give the mount here: x ahead, no optical
        # rotation, and z from the floor. This one is at a Go2's nose, pitched down by 15 degrees.
        # pose: [0.327, 0.0, 0.343, 0.0, 0.262, 0.0]
        # 87 by 58 degrees. A 4:3 image is narrower.
        field_of_view: [1.518, -0.506, 0.506]
        min_range: 0.2
        max_height: 0.7
        # At 2 m. A stereo camera's error grows with the square of the depth.
        noise: 0.016

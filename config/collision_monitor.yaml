# nav2.launch.py takes these if no file names a zone or a sensor, as with Humble's stock file.
# The robot slows so that its costmap's footprint stays 1.5 s away from the scan's returns.
/**/collision_monitor:
  ros__parameters:
    base_frame_id: base_link
    transform_tolerance: 0.3
    source_timeout: 0.5
    observation_sources: [scan]
    scan: {type: scan, topic: scan}
    polygons: [Approach]
    Approach: {type: polygon, action_type: approach, time_before_collision: 1.5}

# A Unitree Go2, tuned on a simulated one. Calibrate on yours: see docs/calibration.md.
# Obstacles are in maps/, and settings for particular drivers in drivers/.
/**:
  ros__parameters:
    control_rate: 10.0
    robot:
      max_velocity: [1.0, 0.5, 1.5]
      footprint: [0.35, 0.155, -0.35, 0.155, -0.35, -0.155, 0.35, -0.155]
      response_time: 0.25
      delay: 0.08
    noise:
      std: [0.017, 0.022, 0.06]
      period: 0.1
      frame: body
    risk:
      epsilon: 0.01
      horizon: 10.0
    barrier:
      approach_time: 1.2
      standoff: 0.025
    search:
      max_iterations: 20

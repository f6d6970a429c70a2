# From pwa-filter calibrate; report.html says how far to trust it.
/**:
  ros__parameters:
    barrier.approach_time: 1.2
    barrier.standoff: 0.025
    control_rate: 10.0
    noise.dof: 3.4
    noise.frame: body
    noise.model: samples
    noise.period: 0.201
    noise.samples_file: samples.csv
    noise.std: [0.009303, 0.011874, 0.002909]
    risk.epsilon: 0.05
    risk.horizon: 0.1
    robot.delay: 0.101
    robot.footprint: [0.35, 0.155, -0.35, 0.155, -0.35, -0.155, 0.35, -0.155]
    robot.gain: [0.843, 0.647, 1.0]
    robot.max_velocity: [1.0, 0.5, 1.5]
    robot.response_time: 0.301
    search.max_iterations: 20

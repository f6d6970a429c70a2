# From pwa-filter calibrate; report.html says how far to trust it.
/**:
  ros__parameters:
    barrier.approach_time: 0.25
    barrier.caution: 2.6
    barrier.cornering: 0.11
    barrier.deceleration: 1.6
    barrier.standoff: 0.04
    control_rate: 10.0
    model_check: true
    noise.dof: 11.1
    noise.frame: body
    noise.growth.speed: [0.23, 1.52, 0.5]
    noise.growth.strain: [4.45, 1.8, 1.22]
    noise.growth.turn: [0.55, 1.01, 0.0]
    noise.growth.unsteadiness: [5.72, 4.96, 4.3]
    noise.model: student_t
    noise.period: 0.151
    noise.samples_file: samples.csv
    noise.std: [0.004646, 0.003679, 0.019509]
    perception.base_height: 0.3
    risk.epsilon: 0.1
    risk.horizon: 10.0
    robot.delay: 0.051
    robot.footprint: [0.35, 0.155, -0.35, 0.155, -0.35, -0.155, 0.35, -0.155]
    robot.gain: [1.252, 1.256, 1.207]
    robot.max_acceleration: [1.98, 1.57, 8.54]
    robot.max_velocity: [1.0, 0.5, 1.5]
    robot.recovery_speed: 0.25
    robot.response_time: [0.055, 0.133, 0.0]
    robot.stands_still: true
    search.max_iterations: 9
    search.turn_weight: 0.4

# From pwa-filter calibrate; report.html says how far to trust it.
/**:
  ros__parameters:
    barrier.approach_time: 0.25
    barrier.standoff: 0.03
    control_rate: 10.0
    noise.dof: 15.8
    noise.frame: body
    noise.growth.speed: [0.56, 1.4, 0.36]
    noise.growth.strain: [3.27, 1.99, 0.82]
    noise.growth.turn: [0.49, 1.05, 0.0]
    noise.growth.unsteadiness: [5.55, 3.68, 3.47]
    noise.model: student_t
    noise.period: 0.152
    noise.std: [0.004542, 0.003919, 0.022722]
    risk.epsilon: 0.1
    risk.horizon: 10.0
    robot.delay: 0.052
    robot.footprint: [0.35, 0.155, -0.35, 0.155, -0.35, -0.155, 0.35, -0.155]
    robot.gain: [1.255, 1.224, 1.201]
    robot.max_acceleration: [2.15, 1.6, 9.0]
    robot.max_velocity: [1.0, 0.5, 1.5]
    robot.response_time: [0.097, 0.124, 0.0]
    search.max_iterations: 9
    search.turn_weight: 0.4
    robot.stands_still: true
    robot.recovery_speed: 0.25
    model_check: true
    barrier.deceleration: 1.8
    barrier.caution: 2.6
    barrier.cornering: 0.13

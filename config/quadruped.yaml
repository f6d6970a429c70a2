# A Unitree Go2: what pwa-filter calibrate fits to a simulated one. Calibrate on yours:
# see docs/calibration.md. Obstacles are in maps/, and settings for drivers in drivers/.
/**:
  ros__parameters:
    barrier.approach_time: 0.25
    barrier.caution: 2.6
    barrier.cornering: 0.11
    barrier.deceleration: 1.6
    barrier.standoff: 0.04
    control_rate: 10.0
    model_check: true
    noise.dof: 20.1
    noise.frame: body
    noise.growth.speed: [0.5, 1.57, 0.43]
    noise.growth.strain: [3.31, 2.02, 0.76]
    noise.growth.turn: [0.5, 1.09, 0.0]
    noise.growth.unsteadiness: [5.55, 3.04, 3.13]
    noise.model: student_t
    noise.period: 0.152
    noise.std: [0.004436, 0.003952, 0.023078]
    perception.base_height: 0.3
    perception.retreat_speed: 0.2
    perception.unseen_space: stop
    risk.epsilon: 0.1
    risk.horizon: 10.0
    robot.delay: 0.052
    robot.footprint: [0.35, 0.155, -0.35, 0.155, -0.35, -0.155, 0.35, -0.155]
    robot.gain: [1.267, 1.23, 1.206]
    robot.max_acceleration: [2.13, 1.54, 9.06]
    robot.max_velocity: [1.0, 0.5, 1.5]
    robot.recovery_speed: 0.25
    robot.response_time: [0.107, 0.118, 0.0]
    robot.stands_still: true
    search.max_iterations: 9
    search.turn_weight: 0.4
    terrain.enabled: true

# A Unitree Go2: what pwa-filter calibrate fits to a simulated one. Calibrate on yours:
# see docs/calibration.md. Obstacles are in maps/, and settings for drivers in drivers/.
/**:
  ros__parameters:
    barrier.approach_time: 0.25
    barrier.deceleration: 1.6
    barrier.standoff: 0.04
    control_rate: 10.0
    model_check: true
    noise.count: 35983
    noise.dof: 8.2
    noise.frame: body
    noise.growth.age: [4.01, 2.94, 2.06]
    noise.growth.speed: [1.28, 3.11, 0.46]
    noise.growth.strain: [7.82, 4.61, 1.59]
    noise.growth.turn: [1.05, 1.77, 0.04]
    noise.growth.unsteadiness: [4.22, 2.2, 3.18]
    noise.model: student_t
    noise.period: 0.151
    noise.std: [0.003059, 0.002695, 0.019193]
    noise.stop.count: 1749
    noise.stop.growth.age: [1.72, 1.23, 0.31]
    noise.stop.growth.distance: [0.0, 10.4, 0.6]
    noise.stop.growth.lasting_turn: [0.48, 0.88, 4.61]
    noise.stop.growth.speed: [0.13, 0.0, 0.91]
    noise.stop.growth.strain: [9.04, 2.84, 0.0]
    noise.stop.growth.turn: [0.0, 0.25, 0.05]
    noise.stop.growth.unsteadiness: [3.56, 1.24, 0.0]
    noise.stop.quantiles: [0.5, 1.49, 0.2, 2.06, 0.1, 2.47, 0.05, 2.82, 0.02, 3.36,
      0.01, 4.02, 0.005, 4.71]
    noise.stop.reference: [0.4042, 0.466, 0.2038]
    noise.stop.size: [0.02213, 0.01622, 0.07529]
    perception.base_height: 0.3
    perception.retreat_speed: 0.2
    perception.unseen_space: stop
    risk.epsilon: 0.1
    risk.horizon: 10.0
    risk.max_widening: 2.0
    risk.stop: 0.2
    robot.delay: 0.051
    robot.footprint: [0.35, 0.155, -0.35, 0.155, -0.35, -0.155, 0.35, -0.155]
    robot.gain: [1.295, 1.221, 1.222]
    robot.max_acceleration: [1.78, 1.48, 14.07]
    robot.max_deceleration: [2.05, 1.64, 9.47]
    robot.max_lateral_acceleration: 0.5
    robot.max_velocity: [1.0, 0.5, 1.5]
    robot.recovery_speed: 0.25
    robot.response_time: [0.095, 0.111, 0.0]
    robot.stand_up_time: 3.0
    robot.stands_still: true
    search.max_iterations: 9
    search.turn_weight: 0.4
    terrain.enabled: true

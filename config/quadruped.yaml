# A Unitree Go2: what pwa-filter calibrate fits to a simulated one. Calibrate on yours:
# see docs/calibration.md. Obstacles are in maps/, and settings for drivers in drivers/.
/**:
  ros__parameters:
    barrier.approach_time: 0.25
    barrier.deceleration: 1.6
    barrier.standoff: 0.05
    control_rate: 10.0
    model_check: true
    noise.count: 35984
    noise.dof: 8.7
    noise.frame: body
    noise.growth.age: [4.29, 3.18, 2.23]
    noise.growth.speed: [1.25, 3.01, 0.45]
    noise.growth.strain: [7.75, 4.76, 1.7]
    noise.growth.turn: [0.99, 1.75, 0.05]
    noise.growth.unsteadiness: [4.49, 2.33, 3.33]
    noise.model: student_t
    noise.period: 0.151
    noise.std: [0.003087, 0.002667, 0.018836]
    noise.stop.count: 1748
    noise.stop.growth.age: [1.29, 1.54, 1.26]
    noise.stop.growth.distance: [9.73, 9.16, 2.09]
    noise.stop.growth.speed: [0.0, 0.0, 0.96]
    noise.stop.growth.strain: [5.49, 2.73, 1.13]
    noise.stop.growth.turn: [0.89, 0.84, 0.0]
    noise.stop.growth.unsteadiness: [0.0, 2.22, 1.42]
    noise.stop.overrun: [0.11, 0.09, -0.04]
    noise.stop.quantiles: [0.5, 1.49, 0.2, 2.05, 0.1, 2.41, 0.05, 2.72, 0.02, 3.1,
      0.01, 3.38, 0.005, 3.52]
    noise.stop.reference: [0.4019, 0.4545, 0.2023]
    noise.stop.size: [0.01919, 0.01484, 0.05693]
    noise.stop.unwinding: [0.35, 0.26, 0.34]
    perception.base_height: 0.3
    perception.retreat_speed: 0.2
    perception.unseen_space: stop
    risk.epsilon: 0.1
    risk.horizon: 10.0
    risk.max_widening: 2.0
    risk.stop: 0.15
    robot.delay: 0.051
    robot.footprint: [0.35, 0.155, -0.35, 0.155, -0.35, -0.155, 0.35, -0.155]
    robot.gain: [1.288, 1.232, 1.212]
    robot.max_acceleration: [1.74, 1.4, 15.45]
    robot.max_deceleration: [2.06, 1.7, 9.75]
    robot.max_lateral_acceleration: 0.5
    robot.max_velocity: [1.0, 0.5, 1.5]
    robot.recovery_speed: 0.25
    robot.response_time: [0.089, 0.105, 0.0]
    robot.stand_up_time: 3.0
    robot.stands_still: true
    robot.velocity_ellipse: true
    search.max_iterations: 9
    search.turn_weight: 0.4
    terrain.enabled: true

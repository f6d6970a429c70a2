# Read this after the robot's file. It makes risk.epsilon cover the stops too, at the cost of wider
# margins: see docs/guarantee.md. The robot's file must have a fit of the stop, from calibrate.
/**:
  ros__parameters:
    risk.strict: true
    # The stops get the smaller of this and half of a step's risk.
    risk.stop: 0.0005
    # The bound says nothing of unseen space, or of a blind retreat.
    perception.unseen_speed: 0.0
    perception.retreat_speed: 0.0

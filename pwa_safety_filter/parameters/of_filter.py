"""The parameters of the filter itself."""

from pwa_safety_filter.parameters.kinds import (
    Choice,
    File,
    Flag,
    Number,
    Parameter,
    PerAxis,
    Rows,
    Triple,
)

_POLYGON = Rows("x,y", 3)
_GROWTH, _NONE = Triple(Number(0, 1000)), (0.0, 0.0, 0.0)
_CHANCE = Number(0, 1, strict=True)

# fmt: off
FILTER = (
    Parameter("control_rate", Number(0.1, 1000), 10.0,
              "Steps a second (Hz). The model's step is its inverse."),
    Parameter("obstacles.<name>.points", _POLYGON, None,
              "A simple polygon (m), in either winding, convex or not."),
    Parameter("obstacles.<name>.halfspaces", Rows("a,b,c", 1), None,
              "The region where a x + b y < c for every row. It may be unbounded."),
    Parameter("keep_in.points", _POLYGON, None, "A polygon (m) that the robot must not leave."),
    Parameter("map.file", File(), None, "A Nav2 map's YAML file."),
    Parameter("map.keepout_file", File(), None, "A Nav2 keepout mask's YAML file."),
    Parameter("map.unknown_is_obstacle", Flag(), True,
              "Whether a static map's unknown cells, and all beyond its edge, are blocked."),
    Parameter("map.lethal_threshold", Number(1, 100, whole=True), None,
              "Cells of `map.file` and `map.topic` with at least this value are blocked. If unset, "
              "100 for a costmap, 65 for other topics and `raw` files, and other files' own."),
    Parameter("robot.max_velocity", Triple(Number(0, 1000)), None,
              "Limits on vx, vy (m/s) and wz (rad/s). A vy of 0 makes a differential drive.",
              required=True),
    Parameter("robot.min_velocity", Triple(Number(-1000, 0)), None,
              "Limits in reverse; minus `robot.max_velocity` if unset."),
    Parameter("robot.radius", Number(0, 100), 0.0, "Grows the footprint, or the point (m)."),
    Parameter("robot.footprint", _POLYGON, None,
              "The body (m, body frame). It turns with the robot, and counts as its convex hull."),
    Parameter("robot.response_time", PerAxis(Number(0, 10)), 0.0,
              "Time constant of the lag from command to velocity (s), in the body frame."),
    Parameter("robot.max_acceleration", Triple(Number(0.01, 1e9)), None,
              "What the base can reach along vx, vy (m/s^2) and wz (rad/s^2), braking too. Unset, "
              "or from 1000 up, there is no limit."),
    Parameter("robot.delay", Number(0, 5), 0.0, "Dead time before a command acts (s)."),
    Parameter("robot.gain", Triple(Number(0.05, 5)), (1.0, 1.0, 1.0),
              "Delivered over commanded speed, for vx, vy and wz."),
    Parameter("robot.stands_still", Flag(), False,
              "A zero nominal command gives exactly zero, even inside a margin."),
    Parameter("robot.recovery_speed", Number(0.01, 1000), None,
              "The filter never drives the robot faster than this (m/s) or than was asked, "
              "whichever is more. Braking is not limited. Unset, there is no limit."),
    Parameter("model_check", Flag(), False,
              "Stop when the odometry and the commands sent disagree grossly."),
    Parameter("noise.model", Choice("gaussian", "laplace", "student_t", "samples"), "gaussian",
              "The law of the model's error."),
    Parameter("noise.std", Triple(Number(0, 100)), None,
              "Standard deviation of the error in x, y (m) and yaw (rad) over `noise.period`, "
              "at rest. Required, but for `samples`."),
    Parameter("noise.dof", Number(2, 1e6, strict=True), None,
              "Degrees of freedom. Required for `student_t`."),
    Parameter("noise.period", Number(1e-4, 100), 0.1,
              "The span of the error (s). `noise.std` is scaled to other spans by the square root "
              "of time; samples must span `robot.delay` plus one control period."),
    Parameter("noise.samples_file", File(), None,
              "CSV of errors with the columns x, y, yaw. Required for `samples`."),
    Parameter("noise.frame", Choice("map", "body"), "map", "The frame that the error is given in."),
    Parameter("noise.growth.speed", _GROWTH, _NONE,
              "The share by which the error in x, y and yaw grows for each m/s of speed."),
    Parameter("noise.growth.turn", _GROWTH, _NONE, "The same for each rad/s of turning."),
    Parameter("noise.growth.strain", _GROWTH, _NONE,
              "The same for each m/s by which the speed has lately trailed the command."),
    Parameter("noise.growth.unsteadiness", _GROWTH, _NONE,
              "The same for each m/s by which the velocity has lately differed from the model's."),
    Parameter("risk.epsilon", Number(1e-15, 1, strict=True), None,
              "The accepted chance of any contact within `risk.horizon`.", required=True),
    Parameter("risk.horizon", Number(0, 1e8, strict=True), None,
              "The time that `risk.epsilon` is for (s).", required=True),
    Parameter("risk.confidence", _CHANCE, 0.99,
              "The chance that margins from samples are wide enough."),
    Parameter("risk.allocation", Choice("adaptive", "uniform"), "adaptive",
              "How a step's risk is shared among obstacles. `uniform` is the paper's."),
    Parameter("barrier.alpha", Number(0, 1), 0.0,
              "The paper's alpha: the share of the clearance that a step must keep."),
    Parameter("barrier.approach_time", Number(0, 10), 0.0,
              "Time constant of the approach to the margin (s); 0 is off."),
    Parameter("barrier.standoff", Number(0, 10), 0.0,
              "The approach ends this far outside the margin (m), so that a gait's sway is not "
              "answered by a push back."),
    Parameter("barrier.deceleration", Number(0.01, 1000), None,
              "The approach of a real base slows no harder than this (m/s^2), so it starts earlier "
              "from a high speed."),
    Parameter("barrier.caution", Number(1, 10), 1.0,
              "Braking allows for this many times the growth of the margin with any motion "
              "beyond a creep."),
    Parameter("barrier.cornering", Number(0, 100), 0.0,
              "More room for braking (m), times the speed and the square of the turn rate. A gait "
              "trips in fast turns."),
    Parameter("barrier.swept", Flag(), True,
              "Check the path between steps too. False is the paper's, and can jump thin walls. "
              "It serves the ideal robot only."),
    Parameter("search.method", Choice("refined", "heuristic"), "refined",
              "`heuristic` is Algorithm 1 alone; `refined` spends the rest of the budget on the "
              "optimum."),
    Parameter("search.turn_weight", Number(0.01, 100), 1.0,
              "A change of 1 rad/s costs as much as one of this many m/s. Below 1, a body turns "
              "its narrow way into a gap."),
    Parameter("search.max_iterations", Number(1, 1_000_000, whole=True), 30, "QP solves a step."),
)
# fmt: on

"""Simulated runs with one error of the pose each, drawn from the covariance that is reported."""

import math

import numpy as np
from tqdm import trange

from benchmarks.common import GO2, options, print_table, rate
from benchmarks.course import COURSE
from benchmarks.trials import go2
from pwa_safety_filter import SafetyFilter, Status
from pwa_safety_filter.sim.analytic_plants import LaggedPlant, ModelPlant
from pwa_safety_filter.sim.closed_loop import run
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.sim.planners import Waypoints

# The long axis is oblique to the walls, and the error of the yaw goes with that of y.
COVARIANCE = np.array([[0.0144, 0.009, 0.0], [0.009, 0.04, 0.004], [0.0, 0.004, 0.0025]])
WAY, DURATION = [(3.4, 4.5)], 20.0
# The straight way to the goal runs into the wall, along it, and round its end.
WALL = {
    "obstacles.wall.points": [-2.0, 1.4, 1.8, 1.4, 1.8, 1.7, -2.0, 1.7],
    "risk.horizon": DURATION,
}
_IDEAL = {name: value for name, value in COURSE.items() if not name.startswith("obstacles.")}
IDEAL = {**_IDEAL, "robot.max_velocity": [1, 1, 1.5], "robot.radius": 0.2}


class Mislocated:
    """Gives a filter the pose plus one `error`, with or without the covariance."""

    def __init__(self, filter_, error, covariance):
        self._filter, self._error, self._covariance = filter_, error, covariance
        self.reset = filter_.reset

    def step(self, pose, nominal, velocity=None):
        seen = pose + self._error
        return self._filter.step(seen, nominal, velocity, covariance=self._covariance)


def trial(filter_, plant, covariance, seed, duration=DURATION):
    """Return whether the true body touched, the time to the goal, and whether a step recovered."""
    error = np.random.default_rng([seed, 4]).multivariate_normal(np.zeros(3), COVARIANCE)
    plant.reset((0.0, 0.0, 0.5), seed)
    guard, planner = Mislocated(filter_, error, covariance), Waypoints(filter_.config, WAY)
    record = run(guard, plant, planner, duration, filter_.period, goal=WAY[-1])
    touched = GroundTruth(filter_.obstacles, filter_.body).clearance(record.path) <= 0
    recovered = any(result.status is Status.RECOVERING for result in record.results)
    return touched, record.arrival or math.nan, recovered


def main():
    parser = options(__doc__)
    parser.add_argument("--runs", type=int, default=160, help="a quarter as many on the Go2")
    given = parser.parse_args()
    runs, rows = 20 if given.quick else given.runs, []
    for name, robot, make, count in (
        ("The paper's disc", IDEAL, ModelPlant, runs),
        ("Lagged plant", GO2, LaggedPlant, runs),
        ("Walking Go2", GO2, lambda config: go2(0.0), runs // 4),
    ):
        filter_ = SafetyFilter.from_parameters({**robot, **WALL})
        plant = make(filter_.config)
        for word, covariance in (("given", COVARIANCE), ("withheld", None)):
            seeds = trange(count, desc=name, disable=None)
            touched, times, recovered = np.transpose(
                [trial(filter_, plant, covariance, s) for s in seeds]
            )
            reached = times[np.isfinite(times)]
            figures = (
                len(reached),
                f"{reached.sum() / max(len(reached), 1):.1f} s",
                int(recovered.sum()),
            )
            rows.append((name, word, count, rate(int(touched.sum()), count), *figures))
    header = (
        "Robot",
        "Covariance",
        "Runs",
        "Share with a contact",
        "Goals within 20 s",
        "Their time",
    )
    print_table(f"{__doc__} ε is 0.1.", (*header, "Runs that recovered"), rows)


if __name__ == "__main__":
    main()

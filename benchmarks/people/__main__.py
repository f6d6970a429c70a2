"""The filter among people. Tracks are CSV files of time, person, x and y."""

from pathlib import Path

from benchmarks.common import GO2, options
from benchmarks.people import cost, crossings, legs, prediction, walls
from benchmarks.trials import add_options, overrides_of


def main():
    parser = options(__doc__)
    add_options(parser)
    add = parser.add_argument
    add("--prediction", nargs=2, type=Path, help="tracks to fit margins to, and to test them on")
    add("--crossings", type=Path, help="tracks to walk through")
    add("--methods", nargs="+", choices=crossings.METHODS, default=list(crossings.METHODS))
    add("--runs", type=int, default=150, help="crossings for each method")
    add("--first", type=int, default=10_000, help="the first seed; lower ones served for tuning")
    add("--lagged", action="store_true", help="the lagged plant in place of the walking Go2")
    add("--cost", action="store_true", help="time a step with and without 30 people")
    add("--legs", nargs=2, type=Path, metavar=("BAG", "PICTURE"), help="draw a still scan's tracks")
    add("--walls", type=Path, help="CARMEN logs of a moving robot, to count tracks in")
    given = parser.parse_args()
    robot = {**GO2, **overrides_of(given)}
    if given.prediction:
        prediction.report(*given.prediction)
    if given.crossings:
        seeds = range(given.first, given.first + (10 if given.quick else given.runs))
        crossings.report(given.crossings, given.methods, seeds, robot, given.lagged, given.jobs)
    if given.cost:
        cost.report(robot, 2 if given.quick else 10)
    if given.legs:
        legs.report(*given.legs, robot)
    if given.walls:
        walls.report(given.walls, robot, 300 if given.quick else None)


if __name__ == "__main__":
    main()

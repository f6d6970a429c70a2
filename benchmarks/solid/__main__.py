"""The walking Go2 in solid MuJoCo scenes, with one 3D lidar or depth camera and no map."""

from benchmarks.common import options
from benchmarks.solid import cost, showcase, walks
from benchmarks.trials import add_options, overrides_of


def main():
    parser = options(__doc__)
    add_options(parser)
    add = parser.add_argument
    add("--room", action="store_true", help="random full-speed commands in a room")
    add("--barn", help="BARN's cylinders.csv and paths.csv, to walk through")
    add("--terrain", action="store_true", help="ramps, kerbs, ledges, stairs and a shelf")
    add("--platform", action="store_true", help="random full-speed commands on a platform")
    add("--cost", nargs=2, metavar=("CHECKOUT", "BARN"), help="time readings against a release")
    add("--animation", metavar="GIF", help="draw zones and the filter side by side")
    add("--first-seed", type=int, default=30_000, help="tuning used those below")
    given = parser.parse_args()
    first, quick, common = given.first_seed, given.quick, (overrides_of(given), given.jobs)
    if given.room:
        walks.room(range(first, first + (2 if quick else 100)), *common)
    if given.barn:
        walks.posts(given.barn, 25 if quick else 1, first, *common)
    if given.terrain:
        walks.terrain([15] if quick else [-25, 0, 35], first, *common)
    if given.cost:
        cost.report(*given.cost, 1 if quick else 5)
    if given.animation:
        showcase.report(given.animation, first)
    if given.platform:
        walks.platform(range(first, first + (8 if quick else 200)), *common)


if __name__ == "__main__":
    main()

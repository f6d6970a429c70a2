"""The filter with a lidar. Most parts need a folder of outside data."""

from pathlib import Path

from benchmarks.common import GO2, options
from benchmarks.lidar import clouds, ground, laser_logs, long_walk
from benchmarks.trials import add_options, overrides_of


def main():
    parser = options(__doc__)
    add_options(parser)

    parser.add_argument("--scans", type=Path, help="CARMEN logs, as .clf or .clf.bz2")
    parser.add_argument("--clouds", type=Path, help="binary .pcd and .ply files")
    parser.add_argument("--node", action="store_true", help="the node's ticks under large clouds")
    parser.add_argument("--soak", action="store_true", help="20 minutes of clouds at 15 Hz")
    parser.add_argument("--walk", action="store_true", help="the memory in use over 1 km")
    parser.add_argument(
        "--ground",
        nargs=3,
        type=Path,
        metavar=("TERRAIN", "DEPTH", "PICTURE"),
        help="draw real ground",
    )
    given = parser.parse_args()
    overrides, quick = overrides_of(given), given.quick
    if given.scans:
        laser_logs.report(given.scans, {**GO2, **overrides}, 600 if quick else None)
    if given.clouds:
        clouds.report(given.clouds, 4 if quick else 30)
    if given.ground:
        ground.report(*given.ground)
    if given.walk:
        long_walk.report({**GO2, **overrides}, 40 if quick else 1000)
    if given.node or given.soak:
        from benchmarks.lidar import node

        node.report(given.node * (8 if quick else 30), given.soak * (30 if quick else 1200))


if __name__ == "__main__":
    main()

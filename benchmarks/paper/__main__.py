"""Regenerate the paper's experiments beside its printed values."""

from pathlib import Path

from benchmarks.common import options
from benchmarks.paper import clutter, corridor

PARTS = (
    corridor.table_one,
    corridor.feasibility,
    corridor.table_two,
    corridor.heavy_tails,
    clutter.path_planning,
    clutter.every_noise,
)


def main():
    parser = options(__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/paper"), help="for the figures")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    for part in PARTS:
        part(0.03 if arguments.quick else 1, arguments.output)


if __name__ == "__main__":
    main()

"""The model check's false alarms, in reckless driving on the Go2 and in recorded logs."""

from pathlib import Path

from benchmarks import worlds
from benchmarks.common import GO2, options, print_table
from benchmarks.trials import Setup, add_options, overrides_of, run_all
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.logs import BagTopics, read_log
from pwa_safety_filter.logs.replay import replay
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot

FAR_AWAY = {"obstacles.wall.halfspaces": [-1, 0, -1e6]}


def main():
    parser = options(__doc__)
    parser.add_argument("logs", nargs="*", type=Path, help="logs of a Go2 that works")
    add_options(parser)
    arguments = parser.parse_args()
    overrides, rows = overrides_of(arguments), []
    seeds = range(1000, 1000 + (2 if arguments.quick else 20))
    groups = {
        name: [(worlds.roaming, (seed, walled), seed, Setup(overrides=overrides)) for seed in seeds]
        for name, walled in (("Reckless, on an open floor", False), ("Reckless, in rooms", True))
    }
    for name, outcomes in run_all(groups, arguments.jobs, "driving").items():
        upright = [one for one in outcomes if not one.fell]
        fallen = [one for one in outcomes if one.fell]
        seconds = sum(len(one.path) for one in upright) / GO2["control_rate"]
        falls = f"{sum(bool(one.alarm) for one in fallen)} of {len(fallen)}"
        rows.append((name, f"{seconds:.0f}", sum(bool(one.alarm) for one in upright), falls))
    for path in arguments.logs:
        filter_ = SafetyFilter.from_parameters({**GO2, **overrides, **FAR_AWAY})
        ticks = list(
            replay(read_log(path, BagTopics(), {}), FilterSnapshot(filter_, filter_.obstacles))
        )
        alarms = [tick for tick in ticks if tick.status == "model_mismatch"]
        judged = sum(tick.status in ("passed", "corrected") for tick in ticks) * filter_.period
        rows.append((path.name, f"{judged:.0f}", len(alarms), "-"))
    print_table(__doc__, ("Source", "Seconds", "False alarms", "Falls with an alarm"), rows)


if __name__ == "__main__":
    main()

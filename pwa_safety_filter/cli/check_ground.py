"""The part of `check` that is about the ground and drops."""

from __future__ import annotations

from pathlib import Path

from pwa_safety_filter.perception.ground_coverage import NO_DROPS, coverage_of, misgiving
from pwa_safety_filter.perception.sensor_set import SensorSet


def describe(sensors: SensorSet) -> list[str]:
    """Return a line for each sensor, and a warning if none can cover drops."""
    coverages = [coverage_of(source) for source in sensors.sources.values()]
    warnings = list(filter(None, map(misgiving, sensors.sources.values())))
    if all(coverage.covers_drops is False for coverage in coverages):
        warnings.append(NO_DROPS)
    return [f"{it.sentence}." for it in coverages] + [f"Warning: {text}." for text in warnings]


def draw(sensors: SensorSet, path: Path) -> None:
    """Write the picture."""
    from pwa_safety_filter.visualization.coverage_plots import coverage_figure

    coverages = [coverage_of(source) for source in sensors.sources.values()]
    coverage_figure(sensors, coverages).savefig(path, dpi=130)
    print(f"Wrote {path}")

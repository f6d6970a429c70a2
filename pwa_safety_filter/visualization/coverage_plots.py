"""A picture of where each sensor sees the ground."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pwa_safety_filter.perception.ground_coverage import AXIS, REACH, Coverage
from pwa_safety_filter.perception.sensor_set import SensorSet
from pwa_safety_filter.perception.source import Source
from pwa_safety_filter.visualization.plots import CHANGED, OBSTACLE, SAFE, UNSAFE, legend_below

_COLUMNS = 3
_VERDICTS = {True: "covers drops", False: "covers no drops", None: "may cover drops"}


def coverage_figure(sensors: SensorSet, coverages: Sequence[Coverage]) -> Figure:
    """Draw a panel for each sensor, in the body frame."""
    columns, rows = min(len(coverages), _COLUMNS), -(-len(coverages) // _COLUMNS)
    figure = Figure(figsize=(5.5 * columns, 5.8 * rows), constrained_layout=True)
    for k, coverage in enumerate(coverages):
        axes = figure.add_subplot(rows, columns, k + 1)
        _draw(axes, sensors.sources[coverage.sensor], coverage)
    figure.suptitle("Where each sensor sees a flat floor")
    return figure


def _draw(axes: Axes, source: Source, coverage: Coverage) -> None:
    colour, floor = SAFE if coverage.covers_drops else CHANGED, coverage.floor
    if floor is not None and floor.any():
        axes.contourf(AXIS, AXIS, floor.T.astype(float), [0.5, 1.5], colors=[colour], alpha=0.35)
        axes.fill([], [], color=colour, alpha=0.35, label="ground in view")
    else:
        is_unknown = floor is None and source.HAS_HEIGHT_BAND
        note = "Set its pose and field_of_view" if is_unknown else "It measures no ground here"
        axes.text(0, REACH / 2, note, ha="center")
    axes.fill(*source.platform.body.outline((0.0, 0.0, 0.0)).T, color=OBSTACLE, label="body")
    if source.config.pose:
        axes.plot(source.mount.x, source.mount.y, ".", color=UNSAFE, label="sensor")
    span = -REACH, REACH
    axes.set(xlim=span, ylim=span, aspect="equal", xlabel="x, ahead (m)", ylabel="y, left (m)")
    axes.set_title(f"{source.name} {_VERDICTS[coverage.covers_drops]}".replace("$", r"\$"))
    axes.grid(alpha=0.3)
    legend_below(axes, 3)

"""Pictures of maps and runs. They use no global matplotlib state, and need no display."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.logs.people_tracks import Crowd
from pwa_safety_filter.maps.convex_obstacles import Window
from pwa_safety_filter.perception.local_map.view import Blocker
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.visualization.local_map import FREE, OCCUPIED, TRACE_CELL, MapTrace
from pwa_safety_filter.visualization.overlays import inflated_outlines

OBSTACLE, MARGIN, SAFE, UNSAFE, CHANGED = "#4a5058", "#f6dfae", "#1668b3", "#d1342f", "#e58a00"
PERSON = "#2e8b57"
_MARKS = {"corrected": CHANGED, "blocked": "#7b3294", "recovering": UNSAFE}
_SEEN_FREE, _MOST_PIXELS = "#dcefdc", 2000
_BARRIERS = {
    Blocker.DROP: UNSAFE,
    Blocker.STEP: "#8c510a",
    Blocker.SLOPE: "#c51b7d",
    Blocker.MISSING_GROUND: "#01a0a0",
    Blocker.UNSEEN: "#b0b0b0",
}
_STOPS = ("black", "green", "cyan", "magenta", "sienna", "olive", "grey", "lime", "pink", "teal")


def window_around(path: Array, padding: float = 1.5) -> Window:
    """Return a window that holds a path."""
    points = path[:, :2]
    (x0, y0), (x1, y1) = points.min(0) - padding, points.max(0) + padding
    return x0, y0, x1, y1


def map_figure(
    filter_: SafetyFilter, window: Window, body_share: float = 0.0
) -> tuple[Figure, Axes]:
    """Draw the obstacles, grown by the margin and by `body_share` of the body's width."""
    x0, y0, x1, y1 = window
    height = float(np.clip(10 * (y1 - y0) / (x1 - x0), 2.2, 11)) + 1.3
    figure = Figure(figsize=(11, height), dpi=110, constrained_layout=True)
    axes = figure.subplots()
    rings = filter_.obstacles.polygons((x0 - 5, y0 - 5, x1 + 5, y1 + 5))
    grown = inflated_outlines(filter_, rings, extra=body_share * filter_.body.width)
    for shapes, colour in ((grown, MARGIN), (rings, OBSTACLE)):
        axes.add_collection(PolyCollection(shapes, color=colour, linewidth=0.4))
    axes.fill([], [], color=MARGIN, label="closed to the centre" if body_share else "margin")
    axes.set(xlim=(x0, x1), ylim=(y0, y1), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    return figure, axes


def draw_local_map(axes: Axes, trace: MapTrace) -> None:
    """Draw the space that was seen, the obstacles, the ground's edges and the last frontier."""
    if len(free := trace.centres(FREE)):
        low, high = free.min(0) - TRACE_CELL / 2, free.max(0) + TRACE_CELL / 2
        bins = np.minimum(np.rint((high - low) / TRACE_CELL), _MOST_PIXELS).astype(int)
        x, y = map(np.linspace, low, high, bins + 1)
        unseen = np.histogram2d(free[:, 0], free[:, 1], (x, y))[0].T == 0
        cells, colours = np.ma.array(np.zeros(unseen.shape), mask=unseen), [_SEEN_FREE]
        axes.pcolormesh(x, y, cells, cmap=ListedColormap(colours), zorder=0, rasterized=True)
        axes.fill([], [], color=_SEEN_FREE, label="seen free")
    layers = [(trace.centres(OCCUPIED), OBSTACLE, "sensed")]
    layers += [(trace.centres(kind), colour, kind.value) for kind, colour in _BARRIERS.items()]
    for points, colour, label in layers:
        if len(points):
            axes.plot(*points.T, "s", color=colour, markersize=3, label=label, zorder=2)


def draw_run(
    axes: Axes, filter_: SafetyFilter, path: Array, label: str, colour: str = SAFE
) -> None:
    """Draw a path, with the body every metre or so."""
    axes.plot(path[:, 0], path[:, 1], color=colour, linewidth=1.8, label=label, zorder=4)
    travelled = np.cumsum([0, *np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1)])
    spots = np.unique(travelled // max(1.0, travelled[-1] / 40), return_index=True)[1]
    outlines = [filter_.body.outline(pose) for pose in path[[*spots, -1]]]
    axes.add_collection(PolyCollection(outlines, color=colour, alpha=0.22, zorder=3))


def mark_steps(axes: Axes, poses: Sequence[Array] | Array, words: Sequence[str]) -> None:
    """Put a dot where a command was changed, and a cross at a stop: one colour to a status."""
    names = np.array([str(word) for word in words], dtype=object)
    stops = sorted(set(names) - {"passed", *_MARKS})
    for word, colour in (*_MARKS.items(), *zip(stops, cycle(_STOPS))):
        points = np.reshape(poses, (-1, 3))[names == word]
        if len(points):
            mark, size = (".", 5) if word in _MARKS else ("x", 8)
            axes.plot(*points.T[:2], mark, color=colour, markersize=size, label=word, zorder=5)


def comparison(
    filter_: SafetyFilter, filtered: Array, unfiltered: Array, window: Window | None = None
) -> tuple[Figure, Axes]:
    """Draw a filtered path against the one that the planner alone takes."""
    figure, axes = map_figure(filter_, window or window_around(filtered))
    draw_run(axes, filter_, unfiltered, "planner alone", UNSAFE)
    draw_run(axes, filter_, filtered, "with the filter")
    return figure, axes


def finish(axes: Axes, title: str) -> None:
    """Add the title, as plain text, and the legend."""
    axes.set_title(title.replace("$", r"\$"), loc="left")
    legend_below(axes, 5)


def legend_below(axes: Axes, columns: int) -> None:
    """Put the legend under the label of the x axis, where it covers nothing."""
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=5, ncol=columns, fontsize="small"
    )


def draw_crowd(axes: Axes, crowd: Crowd, duration: float) -> None:
    """Draw where people walk from time zero on."""
    axes.plot([], [], color=PERSON, linewidth=0.8, label="people")
    for person in crowd.present(0.0, duration):
        path = crowd.path(person, np.arange(0.0, duration, 0.1))
        axes.plot(path.real, path.imag, color=PERSON, linewidth=0.8, alpha=0.6)

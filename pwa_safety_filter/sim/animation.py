"""A GIF of one driver twice: without the filter, and with it."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.geometry.se2 import fan
from pwa_safety_filter.logs.people_tracks import Crowd
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.crowd import RADIUS
from pwa_safety_filter.sim.ground_truth import GroundTruth
from pwa_safety_filter.visualization.plots import OBSTACLE, PERSON, SAFE, UNSAFE, window_around

MOST_FRAMES = 100


def animate(
    filter_: SafetyFilter,
    alone: Array,
    filtered: Array,
    plant: str,
    path: Path,
    crowd: Crowd | None = None,
) -> None:
    """Draw both runs' poses, one a step, in the same time. A body in contact is red."""
    x0, y0, x1, y1 = window = window_around(filtered)
    wide = x1 - x0 > 1.5 * (y1 - y0)
    height = float(np.clip((18 if wide else 4.5) * (y1 - y0) / (x1 - x0), 2, 8)) + 1.5
    figure = Figure(figsize=(9, height), constrained_layout=True)
    ground_truth, rings = (
        GroundTruth(filter_.obstacles, filter_.body),
        filter_.obstacles.polygons(window),
    )
    steps = max(len(alone), len(filtered))
    every = max(round(0.1 / filter_.period), -(-steps // MOST_FRAMES), 1)
    runs = {"Without the filter": alone, "With it": filtered}
    panels = []
    for axes, title in zip(figure.subplots(*((2, 1) if wide else (1, 2))), runs, strict=True):
        axes.add_collection(PolyCollection(rings, color=OBSTACLE, linewidth=0.4))
        axes.set(xlim=(x0, x1), ylim=(y0, y1), aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.set_title(f"{title} (simulated: {plant})", loc="left")
        body = Polygon(filter_.body.outline(filtered[0]), zorder=6)
        axes.add_patch(body)
        people = PolyCollection([], color=PERSON, zorder=6)
        axes.add_collection(people)
        panels.append((runs[title], body, people, axes.plot([], [], color=SAFE, linewidth=1.2)[0]))

    def frame(step: int) -> list[Artist]:
        places = crowd.at(step * filter_.period) if crowd else ()
        for poses, body, people, trail in panels:
            people.set_verts([(z.real, z.imag) + RADIUS * fan(16) for z in places])
            so_far = poses[: step + 1]
            body.set_xy(filter_.body.outline(so_far[-1].tolist()))
            body.set_color(SAFE if ground_truth.clearance(so_far[-1:]) > 0 else UNSAFE)
            trail.set_data(so_far[:, 0], so_far[:, 1])
        return [artist for panel in panels for artist in panel[1:]]

    frames = range(0, steps + every - 1, every)
    FuncAnimation(figure, frame, frames).save(path, PillowWriter(fps=10), dpi=80)

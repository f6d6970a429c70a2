"""Draws two walks over a test ground from the side: without the filter, and with it."""

from __future__ import annotations

from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.spatial.transform import Rotation

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.geometry.polygons import convex_hull
from pwa_safety_filter.sim.animation import MOST_FRAMES
from pwa_safety_filter.sim.scene import Box, Profile, Scene
from pwa_safety_filter.sim.solid.terrain_run import GOAL, Walk
from pwa_safety_filter.visualization.plots import OBSTACLE, SAFE, UNSAFE

GROUND = "#cfc8b8"
_WIDTH = 9.0  # inches
_DEEPEST = -1.6  # m; a fall into the void is not followed further
_BETWEEN_GHOSTS = 1.0  # m of travel between the earlier poses in a still picture
_NOSE = 0.14  # m ahead of the front hips
_SIDE = [0, 2]  # x and z


def save_side_view(scene: Scene, alone: Walk, filtered: Walk, title: str, path: Path) -> None:
    """Write a picture, or an animation if `path` ends in .gif. It shows boxes and profiles."""
    figure, panels = _figure(scene, alone, filtered, title)
    walks = list(zip(panels, (alone, filtered), (UNSAFE, SAFE), strict=True))
    if path.suffix.lower() != ".gif":
        for axes, walk, colour in walks:
            axes.plot(*walk.trunk[:, _SIDE].T, color=colour, linewidth=1, linestyle=":")
            for step in _ghosts(walk):
                draw_robot(axes, walk.skeletons[step], colour).set_alpha(0.25)
            draw_robot(axes, walk.skeletons[-1], colour)
        figure.savefig(path, dpi=110)
        return
    drawn = [
        (walk, draw_robot(axes, walk.skeletons[0], colour), axes.plot([], [], ":", color=colour)[0])
        for axes, walk, colour in walks
    ]
    seconds = max(len(walk.skeletons) * walk.period for walk in (alone, filtered))

    def frame(time: float) -> list[Artist]:
        for walk, robot, trail in drawn:
            step = min(round(time / walk.period), len(walk.skeletons) - 1)
            robot.set_segments(strokes(walk.skeletons[step]))
            trail.set_data(*walk.trunk[: step + 1, _SIDE].T)
        return [artist for _, *artists in drawn for artist in artists]

    every = max(0.1, seconds / MOST_FRAMES)
    times = np.arange(0, seconds + every, every)
    FuncAnimation(figure, frame, times).save(path, PillowWriter(fps=10), dpi=80)


def _figure(scene: Scene, alone: Walk, filtered: Walk, title: str) -> tuple[Figure, list[Axes]]:
    """Draw the scene twice, to scale, with the legend in a row of its own."""
    points = np.concatenate([alone.skeletons, filtered.skeletons]).reshape(-1, 3)
    left, right = points[:, 0].min() - 0.4, max(points[:, 0].max() + 0.4, GOAL[0])
    low = max(min(points[:, 2].min(), scene.floor or 0.0) - 0.2, _DEEPEST)
    high = points[:, 2].max() + 0.3
    panel = (_WIDTH - 0.8) * (high - low) / (right - left)
    figure = Figure(figsize=(_WIDTH, 2 * panel + 1.9), constrained_layout=True)
    figure.suptitle(title, fontsize="medium")
    *panels, key = figure.subplots(3, 1, gridspec_kw={"height_ratios": (panel, panel, 0.25)})
    solids = [solid for solid in scene.solids if isinstance(solid, (Box, Profile))]
    colours = [GROUND if solid.is_ground else OBSTACLE for solid in solids]
    names = "Without the filter", "With the filter"
    for axes, name, walk in zip(panels, names, (alone, filtered), strict=True):
        if scene.floor is not None:
            axes.axhspan(low - 1, scene.floor, color=GROUND, zorder=0)
        axes.add_collection(PolyCollection([side_outline(s) for s in solids], color=colours))
        axes.set(xlim=(left, right), ylim=(low, high), aspect="equal", ylabel="z (m)")
        axes.set_title(f"{name}: {walk.summary()}", loc="left", fontsize="medium")
    panels[-1].set_xlabel("x (m)")
    handles: list[Artist] = [
        Line2D([], [], color=UNSAFE, linewidth=3, label="robot, no filter"),
        Line2D([], [], color=SAFE, linewidth=3, label="robot, filtered"),
        Line2D([], [], color="black", linestyle=":", label="path of the trunk"),
        Patch(color=GROUND, label="ground"),
    ]
    if OBSTACLE in colours:
        handles.append(Patch(color=OBSTACLE, label="obstacle"))
    key.legend(handles=handles, loc="center", ncol=len(handles), frameon=False)
    key.set_axis_off()
    return figure, panels


def side_outline(solid: Box | Profile) -> Array:
    """Return a solid's corners as (x, z)."""
    if isinstance(solid, Profile):
        return np.array(solid.corners)
    corners = np.array(list(product((-0.5, 0.5), repeat=3))) * solid.size
    placed = Rotation.from_euler("xyz", (0.0, solid.pitch, solid.yaw)).apply(corners) + solid.centre
    return convex_hull(placed[:, _SIDE])


def _ghosts(walk: Walk) -> Array:
    """Return steps that are evenly spread along the way, and clear of the last."""
    x = walk.trunk[:, 0]
    firsts = np.unique((np.maximum.accumulate(x) - x[0]) // _BETWEEN_GHOSTS, return_index=True)[1]
    steps: Array = firsts[np.abs(x[firsts] - x[-1]) > 0.7 * _BETWEEN_GHOSTS]
    return steps


def draw_robot(axes: Axes, skeleton: Array, colour: str) -> LineCollection:
    """Draw `Go2Plant.skeleton` from the side."""
    lines = LineCollection(
        strokes(skeleton), colors=colour, linewidths=(10, 2, 2, 2, 2), capstyle="round", zorder=3
    )
    axes.add_collection(lines)
    return lines


def strokes(skeleton: Array) -> list[Array]:
    """Return the trunk's line and each leg's, as (x, z)."""
    front, rear = skeleton[:2, 0].mean(0), skeleton[2:, 0].mean(0)
    nose = front + (front - rear) * 0.6 * _NOSE / np.linalg.norm(front - rear)  # the cap adds to it
    legs = [np.vstack(parts) for parts in zip((front, front, rear, rear), skeleton, strict=True)]
    return [line[:, _SIDE] for line in (np.array([rear, nose]), *legs)]

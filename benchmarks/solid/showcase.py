"""The README's animation: zones and the filter, side by side, at posts, a ramp and a ledge."""

import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from benchmarks.common import print_table
from benchmarks.solid.trial import Setup, ahead, trial
from pwa_safety_filter.geometry.se2 import fan
from pwa_safety_filter.sim import scene
from pwa_safety_filter.sim.solid.side_view import GROUND, draw_robot, side_outline, strokes
from pwa_safety_filter.visualization.plots import OBSTACLE, SAFE, UNSAFE

POSTS = scene.Scene(
    (scene.Cylinder((1.8, 0.3), 0.25, 1.0), scene.Cylinder((3.8, -0.35), 0.25, 1.0))
)
SCENES = {  # with the range of the vertical axis
    "Posts on the way": (POSTS, (-0.8, 0.8)),
    "A 10° ramp": (scene.ramp(10), (-0.15, 0.95)),
    "A 1 m ledge": (scene.ledge(), (-1.15, 0.6)),
}
METHODS = {"Stop and slowdown zones": ("zones", UNSAFE), "This filter": ("sensor", SAFE)}
DURATION, EVERY = 14.0, 2  # s, and steps to a frame
Y_FOR_Z = [0, 2, 1]  # turns a view from the side into one from above


def walk(world, method, seed):
    """Return the outcome of following the x axis, and the skeleton at each step."""
    skeletons = []
    scenario = ahead(world, duration=DURATION)._replace(
        events=lambda _, plant: skeletons.append(plant.skeleton())
    )
    return trial(scenario, seed, Setup(method)), np.array(skeletons)


def ending(outcome):
    if outcome.fell or outcome.touched:
        return "falls" if outcome.fell else "touches"
    return f"arrives in {outcome.arrival:.1f} s" if outcome.arrival else "stops"


def draw_world(axes, world, limits):
    if world is POSTS:
        rings = [post.centre + post.radius * fan(32) for post in world.solids]
    else:
        rings = [side_outline(solid) for solid in world.solids]
        axes.axhspan(-9, world.floor, color=GROUND, zorder=0)
    axes.add_collection(PolyCollection(rings, color=OBSTACLE if world is POSTS else GROUND))
    axes.set(xlim=(-0.6, 5.6), ylim=limits, aspect="equal")
    axes.set_ylabel("y (m)" if world is POSTS else "z (m)")


def report(picture, seed):
    figure = Figure(figsize=(11, 5.4), constrained_layout=True)
    figure.suptitle("A simulated Go2 with a Mid-360 and no map is told to walk along the x axis")
    heights = [high - low for _, (low, high) in SCENES.values()]
    grid = figure.subplots(len(SCENES), 2, sharex=True, gridspec_kw={"height_ratios": heights})
    drawn, rows = [], []
    for panels, (title, (world, limits)) in zip(grid, SCENES.items(), strict=True):
        rows.append([title])
        for axes, (name, (method, colour)) in zip(panels, METHODS.items(), strict=True):
            outcome, skeletons = walk(world, method, seed)
            skeletons = skeletons[..., Y_FOR_Z] if world is POSTS else skeletons
            draw_world(axes, world, limits)
            axes.set_title(f"{title}. {name}: {ending(outcome)}", loc="left", fontsize="medium")
            drawn.append((skeletons, draw_robot(axes, skeletons[0], colour)))
            rows[-1].append(ending(outcome))
    for axes in grid[-1]:
        axes.set_xlabel("x (m)")

    def frame(step):
        for skeletons, robot in drawn:
            robot.set_segments(strokes(skeletons[min(step, len(skeletons) - 1)]))

    steps = range(0, max(len(skeletons) for skeletons, _ in drawn), EVERY)
    FuncAnimation(figure, frame, steps).save(picture, PillowWriter(fps=10), dpi=80)
    print_table("One run each, shown at twice its speed", ("Scene", *METHODS), rows)

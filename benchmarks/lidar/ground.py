"""What the shipped filter makes of recorded ground, with the robot standing still on it."""

import json

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial.transform import Rotation

from benchmarks.common import GO2
from benchmarks.lidar.recordings import read_cloud
from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.perception.local_map.view import Blocker

ORIGIN, EYE, READINGS = (0.0, 0.0, 0.0), np.array([0.3, 0.0, 0.45]), 5
STANDS = {  # a title, and where the robot's feet are put: x, y and z in the file's frame
    "anymal_stairs.pcd": ("Stairs up, from a landing", (1.85, 0.8, 0.6)),
    "drc_blocks.pcd": ("Cinder blocks", (-0.4, 0.0, 0.0)),
    "curb_w_grass.npy": ("A 16 cm kerb, with grass beyond", (-0.95, 0.0, -0.64)),
    "grid_stairs.npy": ("Stairs of open grating", (-0.9, 0.0, -0.76)),
    "grid_water.npy": ("A grating in a floor", (-1.0, 0.0, -0.52)),
    "marv_rough.npz": ("Rough ground outdoors", (0.0, 0.0, -0.52)),
}
COLOURS = {
    Blocker.DROP: "red",
    Blocker.STEP: "darkorange",
    Blocker.SLOPE: "magenta",
    Blocker.MISSING_GROUND: "yellow",
}


def points_of(path):
    records = read_cloud(path) if path.suffix == ".pcd" else np.load(path)
    records = records["cloud"] if path.suffix == ".npz" else records
    points = np.column_stack([records[axis] for axis in "xyz"]) if records.dtype.names else records
    if path.suffix == ".npy":  # a strip 0.2 m wide, which is repeated to each side
        points = np.vstack([points + (0, 0.2 * k, 0) for k in range(-4, 5)])
    return points[np.isfinite(points).all(1)]


def standing(kind, mount):
    own = {"sensors.eye.type": kind, "sensors.eye.pose": list(map(float, mount))}
    return SafetyFilter.from_parameters({**GO2, **own})


def from_cloud(path):
    title, feet = STANDS[path.name]
    filter_, points = standing("pointcloud", (*EYE, 0, 0, 0)), points_of(path) - feet - EYE
    for _ in range(READINGS):
        filter_.observe_points("eye", points, ORIGIN)
        filter_.hold()
    return title, filter_


def from_depth(path):
    """The camera's height and tilt are those of a plane through the image's lowest rows."""
    matrix = json.loads((path.parent / "intrinsics.json").read_text())["intrinsic_matrix"]
    image, (fx, fy, cx, cy) = np.array(Image.open(path), np.uint16), np.take(matrix, (0, 4, 6, 7))
    v, u = np.nonzero(image * (np.arange(len(image)) > 0.85 * len(image))[:, None])
    floor = (
        np.column_stack([np.ones(len(u)), (cx - u) / fx, (cy - v) / fy]) * image[v, u, None] / 1e3
    )
    up = np.linalg.svd(np.cov(floor.T))[0][:, 2]
    up *= np.sign(up[2])
    roll, pitch, height = np.arctan2(up[1], up[2]), -np.arcsin(up[0]), -floor.mean(0).dot(up)
    assert Rotation.from_euler("xy", (roll, pitch)).apply(up)[2] > 0.999
    filter_ = standing("depth", (EYE[0], 0, height, roll, pitch, 0))
    for _ in range(READINGS):
        filter_.observe_depth("eye", image, (fx, fy, cx, cy), ORIGIN)
        filter_.hold()
    return f"Depth image, from {height:.2f} m up", filter_


def draw(axes, title, filter_):
    ground, view = filter_.sensors.state.map.ground, filter_.sensors.view
    cell, size, left, low = ground.window
    extent = np.multiply(cell, (left, left + size, low, low + size))
    heights = np.where(np.isfinite(ground.elevation), ground.elevation - ground.height, np.nan)
    image = axes.imshow(heights.T, "viridis", origin="lower", extent=extent, vmin=-0.5, vmax=0.5)
    places = np.concatenate([view.obstacles.centres, view.edges.centres])
    labels = np.concatenate([view.obstacles.labels, view.edges.labels])
    kinds = [("an obstacle", len(Blocker), "black")]
    kinds += [(kind.value, list(Blocker).index(kind), colour) for kind, colour in COLOURS.items()]
    for name, label, colour in kinds:
        own = places[labels == label]
        axes.scatter(own.real, own.imag, 6, colour, label=name)
    axes.fill(*filter_.body.outline(ORIGIN).T, fill=False, label="the robot")
    axes.set(title=title, xlim=(-1, 3), ylim=(-2, 2), xlabel="x (m)", ylabel="y (m)")
    return image


def report(terrain, depth, picture):
    found = [from_cloud(terrain / name) for name in STANDS]
    found += [from_depth(path) for path in sorted(depth.glob("*.png"))]
    figure = Figure(figsize=(15, 10.5), dpi=80, constrained_layout=True)
    panels = figure.subplots(3, 4).ravel()
    for axes, one in zip(panels, found, strict=False):
        image = draw(axes, *one)
    panels[-1].axis("off")
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center", markerscale=3)
    figure.colorbar(image, ax=panels, shrink=0.5, label="lowest surface above the feet (m)")
    figure.savefig(picture)

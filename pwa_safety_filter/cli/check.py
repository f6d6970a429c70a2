"""Validate a configuration, print its margins, and draw its zones, map and ground in view."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from pwa_safety_filter.cli import check_ground, check_zones, options
from pwa_safety_filter.cli.terminal import stage
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import FilterConfig, filter_config
from pwa_safety_filter.parameters.advice import advice
from pwa_safety_filter.parameters.collision_monitor import monitor_config
from pwa_safety_filter.parameters.config import Config
from pwa_safety_filter.parameters.declarations import belongs_to_ros
from pwa_safety_filter.parameters.precedence import MONITOR_NAME
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot

SENSED_ROOM = 4
"""Standard deviations on each side: two of margin, and two to the nearest of many returns."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    options.add_configuration(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help="draw the zones, the map and where the sensors see the ground: the first that there "
        "is into this picture, and the others into NAME_map and NAME_ground beside it",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run it."""
    options.claim(arguments.output, arguments.force, options.PICTURES)
    given = options.parameters_of(arguments, monitors=True)
    config = _config(given, arguments.node)
    zone_manager = check_zones.load(config)
    with stage("Building the filter"):
        snapshot = FilterSnapshot.load(config) if isinstance(config, FilterConfig) else None
    print("The configuration is valid.", *check_zones.describe(zone_manager), sep="\n")
    for note in advice(given, config):
        print(f"Warning: {note}{'' if note.endswith('?') else '.'}")
    sensors = snapshot.filter.sensors if snapshot else None
    subjects = {
        "zones": zone_manager.zones or zone_manager.mask,
        "map": snapshot and (len(snapshot.static) or not sensors),
        "ground": sensors,
    }
    pictures = _pictures(arguments, [name for name, there in subjects.items() if there])
    if "zones" in pictures:
        body = snapshot.filter.body if snapshot else None
        check_zones.draw(zone_manager, body, arguments.layers, pictures["zones"])
    if snapshot is None:
        print("No filter runs, so there is no bound on the risk; add robot.*, noise.* and risk.*.")
        return 0
    code = _check_filter(snapshot, pictures.get("map"))
    if sensors:
        print(*check_ground.describe(sensors), sep="\n")
        if "ground" in pictures:
            check_ground.draw(sensors, pictures["ground"])
    return code


def _pictures(arguments: argparse.Namespace, subjects: list[str]) -> dict[str, Path]:
    """Return a file for each subject: --output for the first, and one beside it for each other."""
    output: Path | None = arguments.output
    if output is None:
        return {}
    paths = [output, *(output.with_stem(f"{output.stem}_{name}") for name in subjects[1:])]
    for path in paths[1:]:
        options.claim(path, arguments.force)
    return dict(zip(subjects, paths, strict=False))


def _config(given: dict[str, Any], node: str) -> Config:
    if all(map(belongs_to_ros, given)):
        raise ConfigurationError(
            f"no parameter is for {node} or {MONITOR_NAME}; add a section of either name, or give "
            "--node"
        )
    if node.endswith(f"/{MONITOR_NAME}") or "observation_sources" in given:
        return monitor_config(given)
    return filter_config(given)


def _check_filter(snapshot: FilterSnapshot, picture: Path | None) -> int:
    from pwa_safety_filter.visualization import plots
    from pwa_safety_filter.visualization.reachability import free_regions

    filter_, window = snapshot.filter, snapshot.static.extent()
    width, side = filter_.body.width, filter_.passing_margin
    gap = width + 2 * side
    print(snapshot.summary())
    for warning in filter_.warnings():
        print(f"Warning: {warning}.")
    if filter_.body.turns:
        print(f"Margin to a wall straight ahead: {filter_.margin_along((-1, 0))[0]:.3f} m.")
    print(f"Narrowest gap: {gap:.3f} m (the body's {width:.3f} m, and {side:.3f} m on each side).")
    if filter_.sensors:
        noise = max(source.config.noise for source in filter_.sensors.sources.values())
        print(f"Between sensed obstacles it is about {2 * SENSED_ROOM * noise:.3f} m wider.")
        if not len(snapshot.static):
            return 0
    with stage("Finding the free space"):
        regions = free_regions(snapshot.static, window, gap)
    if not regions:
        print("There is no room for the robot anywhere on this map.")
    elif len(regions) > 1:
        print(f"The free space falls into {len(regions)} regions with no way between them:")
        for region in regions[:8]:
            point = region.representative_point()
            print(f"  {region.area:8.1f} m^2 around ({point.x:.2f}, {point.y:.2f})")
    if picture:
        figure, axes = plots.map_figure(filter_, window, body_share=0.5)
        for i, region in enumerate(regions[1:]):
            label = "_" if i else "cut off from the largest region"
            axes.fill(*region.exterior.xy, color=plots.UNSAFE, alpha=0.45, zorder=0, label=label)
        plots.finish(axes, f"Where the robot's centre can go: gaps under {gap:.2f} m are closed")
        with stage("Drawing"):
            figure.savefig(picture, dpi=160)
        print(f"Wrote {picture}")
    return 0 if regions else 1

"""Validate a configuration, print its margins, and draw where the robot can go."""

from __future__ import annotations

import argparse
from pathlib import Path

from pwa_safety_filter.cli import options
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import validate
from pwa_safety_filter.supervision.world import World

SENSED_ROOM = 4
"""Standard deviations on each side: two of margin, and two to the nearest of many returns."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    options.add_configuration(parser)
    parser.add_argument("-o", "--output", type=Path, help="draw the map into this picture")


def run(arguments: argparse.Namespace) -> int:
    """Run it."""
    from pwa_safety_filter.sim import plots
    from pwa_safety_filter.sim.passages import free_regions

    options.claim(arguments.output, arguments.force, options.PICTURES)
    world = World.load(validate(options.parameters_of(arguments)))
    filter_, window = world.filter, world.static.extent()
    width, side = filter_.body.width, filter_.passing_margin
    gap = width + 2 * side
    print(f"The configuration is valid.\n{world.summary()}")
    for warning in filter_.warnings():
        print(f"Warning: {warning}.")
    if filter_.body.turns:
        print(f"Margin to a wall straight ahead: {filter_.margin_along((-1, 0))[0]:.3f} m.")
    print(f"Narrowest gap: {gap:.3f} m (the body's {width:.3f} m, and {side:.3f} m on each side).")
    if filter_.senses:
        noise = max(source.options["noise"] for source in filter_.senses.sources.values())
        print(f"Between sensed obstacles it is about {2 * SENSED_ROOM * noise:.3f} m wider.")
        if not len(world.static):
            return _no_picture(arguments.output)
    regions = free_regions(world.static, window, gap)
    if not regions:
        print("There is no room for the robot anywhere on this map.")
    elif len(regions) > 1:
        print(f"The free space falls into {len(regions)} regions with no way between them:")
        for region in regions[:8]:
            point = region.representative_point()
            print(f"  {region.area:8.1f} m^2 around ({point.x:.2f}, {point.y:.2f})")
    if arguments.output:
        figure, axes = plots.map_figure(filter_, window, body_share=0.5)
        for i, region in enumerate(regions[1:]):
            label = "_" if i else "cut off from the largest region"
            axes.fill(*region.exterior.xy, color=plots.UNSAFE, alpha=0.45, zorder=0, label=label)
        plots.finish(axes, f"Where the robot's centre can go: gaps under {gap:.2f} m are closed")
        figure.savefig(arguments.output, dpi=160)
        print(f"Wrote {arguments.output}")
    return 0 if regions else 1


def _no_picture(output: Path | None) -> int:
    if output:
        raise ConfigurationError(f"there is no map to draw into {output}; leave out --output")
    return 0

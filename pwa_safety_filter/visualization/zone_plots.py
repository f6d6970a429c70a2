"""Pictures of the zones around the body, and of a speed mask."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pwa_safety_filter.geometry.footprint import Footprint
from pwa_safety_filter.supervision.zone_manager import ZoneManager
from pwa_safety_filter.visualization.plots import CHANGED, OBSTACLE, SAFE, UNSAFE, legend_below
from pwa_safety_filter.zones.shapes import Shape
from pwa_safety_filter.zones.speed_mask import SpeedMask

_COLOURS = {"stop": UNSAFE, "slowdown": CHANGED, "limit": "#7b3294", "approach": SAFE}


def zone_figure(
    zone_manager: ZoneManager, body: Footprint | None, footprints: Mapping[str, Shape]
) -> Figure:
    """Draw the zones, and beside them the speed mask if there is one.

    `footprints` are the shapes that some zones will get from a costmap, by the zones' names.
    """
    panels = bool(zone_manager.zones) + bool(zone_manager.mask) or 1
    figure = Figure(figsize=(7.5 * panels, 6.5), constrained_layout=True)
    axes = figure.subplots(1, panels, squeeze=False)[0]
    if zone_manager.zones:
        _draw_zones(axes[0], zone_manager, body, footprints)
    if zone_manager.mask:
        _draw_mask(axes[-1], zone_manager.mask)
    for panel in axes:
        panel.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    return figure


def _draw_zones(
    axes: Axes, zone_manager: ZoneManager, body: Footprint | None, footprints: Mapping[str, Shape]
) -> None:
    if body:
        axes.fill(*body.outline((0.0, 0.0, 0.0)).T, color=OBSTACLE, alpha=0.5, label="body")
    axes.plot([0], [0], ">", color="black", label="origin, facing +x")
    for name, zone in zone_manager.zones.items():
        on, colour = zone.config.enabled, _COLOURS.get(zone.action, OBSTACLE)
        shapes: dict[str, Shape | None] = {
            f"{name}.{part}": shape for part, shape in zone.parts.items()
        }
        if name in footprints:
            shapes = {f"{name} (the costmap's footprint)": footprints[name]}
        styles = cycle(["-", "--", "-.", ":"])
        for title, shape in (shapes or {name: zone.fixed_shape}).items():
            label = f" {title}: {zone.action}{'' if on else ', not enabled'}".replace("$", r"\$")
            if shape is None:
                axes.plot([], [], " ", label=f"{label}; its shape comes on a topic")
                continue
            x, y = shape.corners.real, shape.corners.imag
            axes.fill(x, y, fc=colour, alpha=0.08 * on)
            axes.fill(
                x, y, fill=False, ec=colour, ls=next(styles), lw=2 if on else 0.6, label=label
            )
    axes.set_title("Zones, in the body frame", loc="left")
    legend_below(axes, 1)
    axes.grid(alpha=0.3)


def _draw_mask(axes: Axes, mask: SpeedMask) -> None:
    every = max(mask.grid.values.shape) // 500 + 1
    values = mask.grid.values[::every, ::every]
    limits = np.array([mask.limits.get(value, np.inf) for value in range(-1, 128)])[values + 1]
    rows, columns = np.mgrid[: len(values) + 1, : values.shape[1] + 1] * every
    corners = mask.grid.to_map(np.stack([columns, rows], axis=-1))
    mesh = axes.pcolormesh(
        *corners.transpose(2, 0, 1), np.ma.masked_invalid(limits), vmin=0, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label="speed limit (m/s)", shrink=0.6)
    axes.set_title(f"Speed mask, in the frame {mask.frame}".replace("$", r"\$"), loc="left")

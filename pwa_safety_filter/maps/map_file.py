"""Nav2 map files, read as nav2_map_server reads them."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.io.text import FilePath, read_yaml
from pwa_safety_filter.maps.map_image import Pixels, read_image
from pwa_safety_filter.maps.occupancy_grid import LETHAL, OCCUPIED, UNKNOWN, Grid
from pwa_safety_filter.parameters.types import Choice, File, Kind, Number, Triple

_LOG = logging.getLogger(__name__)
_ORIGIN = Triple(Number(-1e7, 1e7))
_MODES = Choice("trinary", "scale", "raw")
_SAVED_UNKNOWN = 205  # the grey that map savers write for an unknown cell


def read_map(path: FilePath) -> Grid:
    """Read a map's YAML file and its image."""
    document = {str(key).strip().lower(): value for key, value in read_yaml(path).items()}
    document.setdefault("mode", "trinary")
    if isinstance(document.get("negate"), bool):
        document["negate"] = int(document["negate"])

    def field(key: str, kind: Kind) -> Any:
        value = kind.convert(document.get(key))
        if value is None:
            found = f"is {document[key]!r}" if key in document else "is missing"
            raise ConfigurationError(f"{path}: {key} {found}, but must be {kind.rule}; set it")
        return value

    image = Path(path).parent / field("image", File())
    resolution, origin = field("resolution", Number(1e-4, 100)), field("origin", _ORIGIN)
    negate, mode = field("negate", Number(0, 1, whole=True)), field("mode", _MODES)
    free, occupied = field("free_thresh", Number(0, 1)), field("occupied_thresh", Number(0, 1))
    if free >= occupied and mode != "raw":
        raise ConfigurationError(
            f"{path}: free_thresh is {free}, but must be below occupied_thresh, {occupied}; "
            "lower it"
        )
    pixels = read_image(image, path)
    grey = _greys(pixels)
    table = _values_of_greys(mode, negate, free, occupied)
    values = table[grey]
    if pixels.shape[2:] == (4,):
        values[pixels[..., 3] < 255] = UNKNOWN
    if pixels.ndim == 3 and mode == "trinary":
        _add_humbles_walls(values, pixels, table, path)
    if mode == "trinary" and table[_SAVED_UNKNOWN] == 0 and (grey == _SAVED_UNKNOWN).any():
        _LOG.warning(
            "%s: grey 205 usually means unknown, but is free at free_thresh %g; set 0.196 to keep "
            "the robot out of unmapped space",
            path,
            free,
        )
    if origin[2]:
        _LOG.warning(
            "%s: the origin's yaw of %g rad is honoured here and in RViz, but Nav2's costmap "
            "ignores it",
            path,
            origin[2],
        )
    # The other modes have applied the file's own occupied_thresh.
    return Grid(str(path), values[::-1], resolution, origin, OCCUPIED if mode == "raw" else LETHAL)


def _values_of_greys(mode: str, negate: int, free: float, occupied: float) -> NDArray[np.int8]:
    greys = np.arange(256)
    if mode == "raw":
        return np.where(greys <= 100, greys, UNKNOWN).astype(np.int8)
    # Single precision decides greys that sit on a threshold as the map server does.
    shade = greys.astype(np.float32) / np.float32(255)
    chance = shade if negate else np.float32(1) - shade
    low, high = np.float32(free), np.float32(occupied)
    between = np.rint((chance - low) / (high - low) * 100) if mode == "scale" else UNKNOWN
    return np.where(chance >= high, 100, np.where(chance <= low, 0, between)).astype(np.int8)


def _greys(pixels: Pixels) -> Pixels:
    if pixels.ndim == 2:
        return pixels
    from PIL import Image

    return np.asarray(Image.fromarray(pixels).convert("L"))


def _add_humbles_walls(
    values: NDArray[np.int8], pixels: Pixels, table: NDArray[np.int8], path: FilePath
) -> None:
    """Humble's map server takes the mean of all channels, alpha too. Block what it would block."""
    mean = (pixels.sum(2, dtype=np.uint16) + pixels.shape[2] // 2) // pixels.shape[2]
    disputed = (table[mean] == LETHAL) & (values != LETHAL)
    values[disputed] = LETHAL
    if disputed.any():
        _LOG.warning(
            "%s: %d coloured or see-through cells are walls to Humble's map server but not to "
            "later ones, and are taken for walls; save the image as opaque grey",
            path,
            disputed.sum(),
        )

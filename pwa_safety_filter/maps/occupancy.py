"""Nav2 map files, read as nav2_map_server reads them."""

from __future__ import annotations

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.core.arrays import Mask
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.maps.grid import UNKNOWN, Grid, check_size
from pwa_safety_filter.parameters.kinds import Choice, File, Kind, Number, Triple
from pwa_safety_filter.textfiles import FilePath, read_yaml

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
    grey, opaque = _read_image(image, path)
    table = _values_of_greys(mode, negate, free, occupied)
    values = table[grey]
    if opaque is not None:
        values[~opaque] = UNKNOWN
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
    return Grid(str(path), values[::-1], resolution, origin)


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


def _read_image(path: Path, source: FilePath) -> tuple[NDArray[np.uint8], Mask | None]:
    """Return the grey levels, and which pixels are opaque if some may not be."""
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=["PPM", "PNG", "BMP"])
        with image:
            check_size(*image.size, str(path))
            if image.mode.startswith("I"):  # 16 bits a pixel
                return ((np.asarray(image).astype(np.uint32) + 128) // 257).astype(np.uint8), None
            if "A" in image.mode or "transparency" in image.info:
                pixels = np.asarray(image.convert("RGBA").convert("LA"))
                return pixels[..., 0], pixels[..., 1] == 255
            return np.asarray(image.convert("L")), None
    except ConfigurationError:
        raise
    except Image.DecompressionBombError:
        raise ConfigurationError(f"{path} has far too many cells; crop it") from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or f"damaged or truncated: {error}"
        raise ConfigurationError(
            f"{source}: the image {path} cannot be read ({cause}); it must be a whole PGM, PNG or "
            "BMP file"
        ) from None

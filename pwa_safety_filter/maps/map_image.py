"""A map's image, as 8-bit pixels."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.io.text import FilePath
from pwa_safety_filter.maps.occupancy_grid import check_size

Pixels = NDArray[np.uint8]

_NETPBM = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})" * 3 + rb"\s")
_LONGEST_HEADER = 1 << 16


def read_image(path: Path, source: FilePath) -> Pixels:
    """Return greys (rows, columns), or colours (rows, columns, 3), with any alpha as a fourth."""
    try:
        with path.open("rb") as file:
            header = _NETPBM.match(file.read(_LONGEST_HEADER))
            if header is None:
                return _with_pillow(path)
            form, width, height, most = map(int, header.groups())
            check_size(width, height, str(path))
            file.seek(header.end())
            return _netpbm(file.read(), form, (height, width), most)
    except ConfigurationError:
        raise
    except (OSError, ValueError, SyntaxError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or f"damaged or truncated: {error}"
        raise ConfigurationError(
            f"{source}: the image {path} cannot be read ({cause}); it must be a whole PGM, PNG or "
            "BMP file"
        ) from None


def _netpbm(data: bytes, form: int, size: tuple[int, int], most: int) -> Pixels:
    """Pillow 9.0, as in Ubuntu 22.04, refuses the plain forms and misreads most maxima."""
    shape = size if form in (2, 5) else (*size, 3)
    count = int(np.prod(shape))
    if form in (2, 3):
        words = re.finditer(rb"\S+", re.sub(rb"#[^\r\n]*", b" ", data))
        values = np.fromiter((int(word[0]) for word in words), np.int32, count)
    else:
        values = np.frombuffer(data, np.uint8 if most < 256 else ">u2", count)
    if not (0 < most < 65536 and 0 <= values.min() <= values.max() <= most):
        raise ValueError(f"its pixels are not all from 0 to its maximum, {most}")
    return _to_8_bits(values.reshape(shape), most)


def _with_pillow(path: Path) -> Pixels:
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=["PPM", "PNG", "BMP"])
    except Image.DecompressionBombError:
        raise ConfigurationError(f"{path} has far too many cells; crop it") from None
    with image:
        check_size(*image.size, str(path))
        if image.mode.startswith("I"):
            return _to_8_bits(np.asarray(image), 65535)
        if "A" in image.mode or "transparency" in image.info:
            return np.asarray(image.convert("RGBA"))
        return np.asarray(image.convert("L" if image.mode in ("1", "L") else "RGB"))


def _to_8_bits(values: np.ndarray, most: int) -> Pixels:
    levels: Pixels = np.rint(np.arange(most + 1) * 255 / most).astype(np.uint8)
    return levels[values]

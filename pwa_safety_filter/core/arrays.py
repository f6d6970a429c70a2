"""Array types, and the checks that keep NaN out of the mathematics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pwa_safety_filter.errors import ConfigurationError, InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Vector = Sequence[float]

LARGEST = 1e9
"""No state, input or velocity is larger than this; past it a float no longer resolves a margin."""


def checked_vector(values: Any, size: int, name: str) -> tuple[float, ...]:
    """Return one step's input as `size` finite floats, or raise InputError."""
    try:
        vector = () if isinstance(values, (str, bytes)) else tuple(map(float, values))
    except (TypeError, ValueError, OverflowError):
        vector = ()
    # A NaN spreads through the sum and fails the comparison.
    if len(vector) != size or not sum(map(abs, vector)) <= LARGEST:
        raise InputError(
            f"{name} is {_brief(values)}, but must be {size} finite numbers no larger than "
            f"{LARGEST:g}; check its source"
        )
    return vector


def checked_array(values: Any, shape: Sequence[int | None], name: str) -> Array:
    """Return a copy as finite floats of this shape (None: any length but 0), or raise."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    fits = array.ndim == len(shape) and all(
        have == want or want is None for have, want in zip(array.shape, shape, strict=True)
    )
    if not (fits and array.size and np.isfinite(array).all()):
        wanted = ", ".join("any" if length is None else str(length) for length in shape)
        raise ConfigurationError(
            f"{name} is {_brief(values)}, but must be finite numbers of shape ({wanted}); "
            "correct it"
        )
    return array


def _brief(values: object) -> str:
    text = " ".join(repr(values).split())
    return text if len(text) <= 80 else text[:77] + "..."

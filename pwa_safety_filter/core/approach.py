"""The gentle approach: a preference for more room than the risk calls for."""

from __future__ import annotations

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.core.barrier import TALLEST, Facets, min_max


def gentle_need(facets: Facets, margins: Array, approach: float, standoff: float) -> Array:
    """Return how far to move along each normal, to keep the share `approach` of the room.

    Room is what lies beyond the margin and the standoff. With none, a step comes no closer.
    """
    short = margins - facets.values + standoff
    need: Array = (1 - approach) * np.minimum(short, 0.0)
    # The same for the room at the nearest obstacle. Otherwise a facet that the motion only grazes
    # would allow full speed at the very margin.
    room = min_max(np.where(facets.swept >= 0, -short, -np.inf))
    return np.maximum(need, short + approach * min(room, TALLEST)) if room > 0 else need

"""Simple polygons: checked, and split exactly into convex pieces."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import ConfigurationError

FLAT = 1e-12
"""A cross product (m^2) within this of zero is no turn."""


def cross(a: Array, b: Array) -> Array:
    """Return the planar cross product, along the last axis."""
    product: Array = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return product


def checked_polygon(points: ArrayLike, name: str) -> Array:
    """Return a simple polygon (k, 2) counter-clockwise, with no repeated or in-line points."""
    ring = np.array(points, dtype=float).reshape(-1, 2)
    ring = ring[(ring != np.roll(ring, 1, axis=0)).any(1)]
    before, after = _edges(ring)
    ring = ring[(np.abs(cross(before, after)) > FLAT) | ((before * after).sum(1) < 0)]
    if len(ring) < 3 or np.abs(cross(*_edges(ring))).max() <= FLAT:
        raise ConfigurationError(
            f"{name} encloses no area, but must have three points that are not in line; give a "
            "wall some thickness"
        )
    crossing = _first_crossing(ring)
    if crossing is not None:
        raise ConfigurationError(
            f"{name} crosses or touches itself on the edge from {ring[crossing].tolist()}, but "
            "must be simple; list its points in order around the outline"
        )
    local = ring - ring[0]
    return ring if cross(local, np.roll(local, -1, axis=0)).sum() > 0 else ring[::-1]


def convex_hull(points: Array) -> Array:
    """Return the hull's corners, counter-clockwise."""
    ordered = np.unique(points, axis=0)
    hull: list[Array] = []
    for side in (ordered, ordered[::-1]):
        chain: list[Array] = []
        for point in side:
            while len(chain) > 1 and cross(chain[-1] - chain[-2], point - chain[-1]) <= FLAT:
                chain.pop()
            chain.append(point)
        hull += chain[:-1]
    return np.array(hull).reshape(-1, 2)


def convex_pieces(ring: Array) -> list[Array]:
    """Split a checked polygon: cut ears, then join what stays convex (Hertel and Mehlhorn)."""
    if (cross(*_edges(ring)) > 0).all():
        return [ring]
    pieces = _triangles(ring)
    owner = {edge: i for i, piece in enumerate(pieces) for edge in pairwise(piece + piece[:1])}
    for a, b in [(a, b) for a, b in owner if a < b and (b, a) in owner]:
        i, j = owner[a, b], owner[b, a]
        joined = _from(pieces[i], b)[:-1] + _from(pieces[j], a)[:-1]
        if (cross(*_edges(ring[joined])) >= -FLAT).all():
            pieces[i], pieces[j] = joined, []
            owner.update(dict.fromkeys(pairwise(joined + joined[:1]), i))
    hulls = [convex_hull(ring[piece]) for piece in pieces if piece]
    return [hull for hull in hulls if len(hull) > 2]


def pockets(ring: Array) -> list[Array]:
    """Return the polygons that lie between a checked polygon and its convex hull."""
    hull = convex_hull(ring)
    edges = _edges(hull)[1]
    on_hull = np.flatnonzero((cross(edges, ring[:, None] - hull) <= FLAT).any(1))
    twice = np.vstack([ring, ring])
    spans = pairwise([*on_hull, on_hull[0] + len(ring)])
    return [twice[start : end + 1][::-1] for start, end in spans if end - start > 1]


def clip(ring: Array, normal: Array, offset: float) -> Array:
    """Return the part of a convex polygon where normal . p <= offset."""
    excess = ring @ normal - offset
    kept = []
    for i in range(len(ring)):
        if (excess[i - 1] <= 0) != (excess[i] <= 0):
            share = excess[i - 1] / (excess[i - 1] - excess[i])
            kept.append(ring[i - 1] + share * (ring[i] - ring[i - 1]))
        if excess[i] <= 0:
            kept.append(ring[i])
    return np.array(kept).reshape(-1, 2)


def _edges(ring: Array) -> tuple[Array, Array]:
    """Return the edges into and out of each point."""
    return ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring


def _from(piece: list[int], start: int) -> list[int]:
    at = piece.index(start)
    return piece[at:] + piece[:at]


def _first_crossing(ring: Array) -> int | None:
    ends = np.roll(ring, -1, axis=0)
    edges = (ends - ring)[:, None]
    sides = [cross(edges, points - ring[:, None]) for points in (ring, ends)]
    straddles = (np.minimum(*sides) <= FLAT) & (np.maximum(*sides) >= -FLAT)
    overlaps = (np.minimum(ring, ends)[:, None] <= np.maximum(ring, ends)).all(2)
    apart = np.abs(np.subtract.outer(np.arange(len(ring)), np.arange(len(ring))))
    meets = straddles & straddles.T & overlaps & overlaps.T & (apart > 1) & (apart < len(ring) - 1)
    return int(meets.any(1).argmax()) if meets.any() else None


def _triangles(ring: Array) -> list[list[int]]:
    left, triangles, at, misses = list(range(len(ring))), [], 0, 0
    while len(left) > 3:
        at %= len(left)
        ear = [left[at - 1], left[at], left[(at + 1) % len(left)]]
        corners = ring[ear]
        sides = _edges(corners)[1]
        inside = (cross(sides, ring[left][:, None] - corners) >= -FLAT).all(1)
        if cross(sides[0], sides[1]) > FLAT and inside.sum() <= 3:
            triangles.append(ear)
            del left[at]
            misses = 0
        elif misses > len(left):
            # Only rounding leaves no ear. The rest is then taken as its hull, which covers it.
            break
        else:
            at, misses = at + 1, misses + 1
    return [*triangles, left]

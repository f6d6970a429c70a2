"""The condition: throughout a plan, the body and its tube stay behind one line for each piece.

An alternative is a line n . p = b with the piece behind it. Under every error of an ellipsoid with
the half-axes (rx, ry, ryaw), a corner a of the body at the position p stays clear of it if

    n . (p + a) - b >= sqrt((rx nx)^2 + (ry ny)^2 + (ryaw (a x n))^2) + max(n . a, 0) ryaw^2 / 2.

That is the paper's condition on a facet, with the margin on the right. The last term is there
because a corner turns on a circle. A half-plane is convex, so what holds at two poses holds
between them, but for the path's bulge.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices, Vector
from pwa_safety_filter.filters.footprint.plan import Plan
from pwa_safety_filter.geometry.se2 import ZERO, Points, pairs
from pwa_safety_filter.geometry.support_polygon import SupportPolygon

BARRED = -1e3
"""The gap of a line that must not be used, m."""


class Lines:
    """Lines in the map frame, with unit `normals` of any shape that point toward the body.

    The body at `pose` has the `gaps` (m) to them.
    """

    def __init__(self, polygon: SupportPolygon, pose: Vector, normals: Points, gaps: Array):
        self.polygon, self.pose, self.normals, self.gaps = polygon, pose, normals, gaps
        self._along = np.array([normals.real.ravel(), normals.imag.ravel()])
        corners = polygon.vertices * cmath.rect(1.0, pose[2])
        self._origin_gaps = gaps.ravel() - pairs(corners).dot(self._along).min(0)

    def take(self, places: Indices) -> Lines:
        """Return the lines with these flat indices."""
        return Lines(self.polygon, self.pose, self.normals.take(places), self.gaps.take(places))

    def slack(self, plan: Plan) -> Array:
        """Return by how much (m) each corner stays clear of each line (..., K), in all the plan."""
        stop, arm = plan.stop, self.polygon.arm
        turn = max(abs(b[2] - a[2]) for a, b in pairwise(plan.poses))
        reach, widths, count = self.polygon.reach(plan.radii), plan.widths, len(plan.poses)
        bulge = plan.dynamics.bulge(plan.poses, plan.velocities, arm + reach)
        bulge += reach * turn * (1 - widths[0]) / 4  # the tube turns while it grows
        radii = np.array([plan.radii] * count + [plan.stop_radii or ZERO] * len(stop.poses))
        radii *= np.array(widths + stop.widths)[:, None]
        in_body = [plan.in_body] * count + [True] * len(stop.poses)
        bulges = [bulge] * count + [stop.bulge] * len(stop.poses)
        gaps = self.corner_gaps([*plan.poses, *stop.poses], radii, in_body, bulges)
        least: Array = gaps.min(0).T.reshape(*self.gaps.shape, -1)
        return least

    def bare_slack(self, plan: Plan) -> Array:
        """Return by how much each line stays clear of the body alone, with no tube."""
        poses = [*plan.poses, *plan.stop.poses[1:]]
        gaps = self.corner_gaps(poses, np.zeros((len(poses), 3)))
        least: Array = gaps.reshape(-1, *self.gaps.shape).min(0)
        return least

    def corner_gaps(
        self,
        poses: Sequence[Vector],
        radii: Array,
        in_body: Sequence[bool] | bool = True,
        less: Sequence[float] | float = 0.0,
    ) -> Array:
        """Return the left side less the right (T, K, lines), for T poses with `radii` (T, 3)."""
        x, y, yaw = np.array(poses).T
        headings = np.exp(1j * yaw)
        corners = np.multiply.outer(headings, self.polygon.vertices)
        # The square of the margin is n' S n. As complex numbers, that is c + Re(s conj(n^2)).
        xx, yy, ww = (radii * radii / 2).T
        frames = np.where(in_body, headings * headings, 1 + 0j)
        levers = corners * corners * ww[:, None]
        forms = np.empty((*corners.shape, 3))
        forms[..., 0] = (xx + yy)[:, None] + np.abs(levers) + 1e-18
        forms[..., 1:] = pairs(((xx - yy) * frames)[:, None] - levers).reshape(*corners.shape, 2)
        squares = (self.normals * self.normals).ravel()
        terms = np.array([np.ones(len(squares)), squares.real, squares.imag])
        margins = np.sqrt(np.abs(forms.reshape(-1, 3).dot(terms)))
        depths = pairs(corners).dot(self._along)
        depths -= np.maximum(depths, 0.0) * ww.repeat(corners.shape[1])[:, None]
        # However large the error of the yaw, a corner stays on its circle.
        flat = np.array([xx + yy, (xx - yy) * frames.real, (xx - yy) * frames.imag]).T.dot(terms)
        circles = -np.abs(corners)[..., None] - np.sqrt(np.abs(flat))[:, None]
        nearest = np.maximum((depths - margins).reshape(circles.shape), circles)
        moved = np.array([x - self.pose[0], y - self.pose[1]]).T.dot(self._along)
        moved += self._origin_gaps - np.array(less, ndmin=2).T
        gaps: Array = nearest + moved[:, None]
        return gaps


def holds(slack: Array) -> bool:
    """Tell whether each piece has an alternative that is clear, from their slacks (P, J, K)."""
    return bool(slack.min(2).max(1).min() >= 0)  # a NaN fails the test

"""What lidars' clouds and depth images share: points in three dimensions, and the ground."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pwa_safety_filter.core.arrays import Array, Mask, Vector
from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D
from pwa_safety_filter.perception.attached_returns import NEAR
from pwa_safety_filter.perception.local_map.ground_layer import PLAIN_VIEW
from pwa_safety_filter.perception.local_map.observation import FreeRanges, Observation
from pwa_safety_filter.perception.outlier_filter import LOWEST, THINNEST
from pwa_safety_filter.perception.range_image import FieldOfView, Floats, RangeImage, pixels_of
from pwa_safety_filter.perception.source import NO_POINTS, Reading, SensorState, Source

MOST_USED = 30_000
"""Of a larger cloud, so many points are used. An obstacle in reach has hundreds of them."""
# One from each of equal shares of a cloud, at random: an even stride could skip whole lines.
_SPREAD = (np.arange(MOST_USED) + np.random.default_rng(0).random(MOST_USED)) / MOST_USED
_FURTHEST = 1e4  # m
_BEYOND = 0.05  # a beam clears an obstacle only if it ends this far past it and its noise, m
_FLOOR_RANGE, _FLOOR_THICKNESS, _FEWEST_ON_FLOOR = 6.0, 0.06, 100  # m, m and returns


@dataclass
class CloudState(SensorState):
    """Adds what is learnt of the sensor itself."""

    view: FieldOfView = field(default_factory=FieldOfView)
    view_is_for: Vector | None = None
    """The `pose` with which the view was learnt."""
    frame_is_on_floor: bool | None = None
    """Whether the floor proved to be at the body frame's origin; None while that is open."""


class CloudSource(Source):
    """A sensor of points. A type adds how its messages become them."""

    STATE = CloudState
    IS_SLOW_TO_READ = True
    HAS_HEIGHT_BAND = True
    CELL = 0.03
    state: CloudState

    @property
    def half_view(self) -> float:
        return self.state.view.half_angle

    def _take(
        self,
        given: Floats,
        frame: Transform3D,
        pose: BodyPose,
        time: float,
        in_band: Mask | None = None,
    ) -> None:
        """Take points (n, 3) in some `frame`, which is given in the body frame.

        Zones see only those `in_band`, if that is given.
        """
        eye = pose.place(Transform3D(*self.mount[:3]), self.platform.base_height)

        def returns() -> Array:
            shown = given if in_band is None else given[in_band]
            return eye.apply(self._beams(shown, frame)[0].astype(float))

        if not self.platform.rules:  # zones alone, which take a cloud as it comes
            self._accept(Reading(time, pose, NO_POINTS, returns))
            return
        beams, ranges = self._beams(_thinned(given), frame)
        if len(given) and not len(ranges):
            self.complain(f"it is blind: all {len(given)} points are NaN or zero; uncover it")
            return
        points = eye.apply(beams)
        outside = self._is_outside_mask(points, pose)
        if not outside.any():
            self._accept_nothing(Reading(time, pose, NO_POINTS, returns))
            return
        if lift := self._false_lift(points, ranges, outside):
            points[2] -= lift
            eye = eye._replace(z=eye.z - lift)
        image = self._image(beams, ranges, outside, eye)
        is_obstacle = outside & self._is_obstacle(points, ranges, outside, image, eye, pose, time)
        if self._follows_motion:
            self._follow(points, is_obstacle, eye, pose, time)
        is_obstacle &= ranges < self._reach()
        hits, ranges = points.compress(is_obstacle, axis=1), ranges[is_obstacle]
        due = self.state.view.density * THINNEST * LOWEST / ranges**2
        # A driver may have thinned the cloud to voxels. Only dirt is dense enough to need more.
        due[ranges > NEAR] = np.minimum(due[ranges > NEAR], 1.0)
        hits = hits.compress(self.state.outliers.inliers(hits, due), axis=1)
        free = FreeRanges(eye.x, eye.y, 0.0, image.free_ranges(hits))
        seen = Observation(self.config, time, pose, hits, self.CELL, image.misses, free)
        self._add(seen, eye, returns)

    def _beams(self, given: Floats, frame: Transform3D) -> tuple[Floats, Floats]:
        """Return the usable beams (3, n) along the body's axes, and their ranges."""
        with np.errstate(all="ignore"):
            beams = np.dot(frame.rotation.astype(given.dtype), given.T)
            squares = np.einsum("ij,ij->j", beams, beams)
            valid = (squares > 0) & (squares < np.inf)  # drivers pad with (0, 0, 0) and NaN
            if frame[:3] != self.mount[:3]:
                beams += (frame.origin - self.mount.origin).astype(given.dtype)
                squares = np.einsum("ij,ij->j", beams, beams)
            valid &= (squares >= max(self.config.min_range, 1e-6) ** 2) & (squares < _FURTHEST**2)
        if not valid.all():
            beams, squares = beams.compress(valid, axis=1), squares.compress(valid)
        return beams.astype(np.float32, copy=False), np.sqrt(squares, dtype=np.float32)

    def _is_outside_mask(self, points: Array, pose: BodyPose) -> Mask:
        mask, x, y = self.platform.mask, points[0] - pose.x, points[1] - pose.y
        outside: Mask = x * x + y * y > (1.1 * mask.circumscribed_radius) ** 2
        outside[~outside] = ~mask.covers(points.compress(~outside, axis=1), pose)
        return outside

    def _false_lift(self, points: Array, ranges: Floats, outside: Mask) -> float:
        """Return `perception.base_height` if it was wrongly added to a mount from tf2, else 0.

        Some robots' body frame is on the floor. There the floor shows at that height, and nothing
        ever shows beneath it.
        """
        state, height = self.state, self.platform.base_height
        if self.config.pose or state.frame_is_on_floor is False or height < 3 * _FLOOR_THICKNESS:
            return 0.0
        above = points[2][outside & (ranges < _FLOOR_RANGE)] - height
        on_it, beneath = np.sum(np.abs(above) < _FLOOR_THICKNESS), np.sum(above < -height / 2)
        if state.frame_is_on_floor is None and beneath > max(on_it / 20, 5):
            state.frame_is_on_floor = False
        elif on_it >= _FEWEST_ON_FLOOR and self.mount.z > 1.5 * height:
            state.frame_is_on_floor = True
        return height if state.frame_is_on_floor and self._has_band_from_floor() else 0.0

    def _has_band_from_floor(self) -> bool:
        """A source in Nav2's style gives its heights in the body frame, wherever that is."""
        assert self.platform.rules
        config = self.platform.rules.config
        return config.terrain.enabled or self.name not in (config.monitor.observation_sources or ())

    def _image(self, beams: Floats, ranges: Floats, outside: Mask, eye: Transform3D) -> RangeImage:
        state, pixels = self.state, pixels_of(beams, ranges)
        if state.view_is_for != self.config.pose:
            state.view, state.view_is_for = FieldOfView(), self.config.pose
        state.view.learn(pixels[outside], float(ranges.min()))
        return RangeImage(pixels, ranges, eye, state.view, _BEYOND + 2 * self.config.noise)

    def _is_obstacle(
        self,
        points: Array,
        ranges: Floats,
        outside: Mask,
        image: RangeImage,
        eye: Transform3D,
        pose: BodyPose,
        time: float,
    ) -> Mask:
        """Tell which points are in the robot's way: by the measured ground, or by a flat floor."""
        rules, z = self.platform.rules, points[2]
        assert rules
        if not rules.config.terrain.enabled:
            in_band: Mask = (z >= self.config.min_height) & (z <= self.config.max_height)
            return in_band
        covers = self.name if self.state.view.sees_ground_ahead(eye.z) else None
        in_plain_view = partial(image.in_plain_view, reach=PLAIN_VIEW)
        ground, ceiling = self.map.measure_ground(
            rules, points.compress(outside, axis=1), pose, time, in_plain_view, covers
        )
        z, is_obstacle = z[outside], np.zeros(len(z), dtype=bool)
        # Noise along a steep beam lifts a return, and sinks the lowest ones that make the ground.
        blur = 4 * self.config.noise * np.abs(eye.z - z) / ranges[outside]
        is_obstacle[outside] = (
            (z > ceiling + blur)
            & (z >= ground + self.config.min_height)
            & (z <= ground + self.config.max_height)
        )
        return is_obstacle


def _thinned(points: Floats) -> Floats:
    """Return at most MOST_USED points, spread over all lines and bearings of an organised cloud."""
    if len(points) <= MOST_USED:
        return points
    chosen = (_SPREAD * len(points)).astype(np.intp)
    return points.T.take(chosen, axis=1).T

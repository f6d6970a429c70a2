"""One zone: its shape for a command, whether it fires, and what share of the command it leaves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.parameters.schema.zones import VelocityPolygonConfig, ZoneConfig
from pwa_safety_filter.zones.shapes import Circle, Polygon, Shape
from pwa_safety_filter.zones.time_to_collision import last_clear_time


class Surroundings:
    """The points that some zones look at, with their distances from the body's origin."""

    def __init__(self, parts: Sequence[Array]):
        """Take each sensor's points (3, n) in the body frame."""
        rows = parts[0] if len(parts) == 1 else np.hstack(parts)
        self.points: Points = rows[0] + 1j * rows[1]
        self.distances: Array = np.abs(self.points)
        self.nearest = float(np.fmin.reduce(self.distances, initial=math.inf))


@dataclass
class ZoneState:
    """What a zone remembers. It outlives a change of parameters."""

    firing: bool = False
    contrary: int = 0
    """For how many commands in a row the points have called for the opposite of `firing`."""
    shape: Shape | None = None
    """The last one from its topic, or from its velocity polygons."""
    message: Any = None
    """The last one on its topic."""
    shape_is_current: bool = False
    """Whether `shape` was made from `message`, and need not be placed again."""
    warned_of_gap: bool = False
    """Whether the user was told that no velocity polygon covers some command."""

    def release(self) -> None:
        """Forget that the zone has fired."""
        self.firing, self.contrary = False, 0


class Zone:
    """One zone's rules, as those of the release `distribution` of Nav2."""

    def __init__(self, config: ZoneConfig, distribution: str | None):
        self.name, self.config, self._distribution = config.name, config, distribution
        self.action = config.action_type
        self.parts = {name: Polygon(part.points) for name, part in config.shapes.items()}
        """A velocity polygon's shapes."""
        self.fixed_shape: Shape | None = None
        """None if a topic or the command decides the shape."""
        if config.radius is not None:
            self.fixed_shape = Circle(config.radius)
        elif config.points:
            self.fixed_shape = Polygon(config.points)
        self.topic: str | None = config.footprint_topic or config.polygon_sub_topic
        """Where its shape comes from, if it has none of its own."""
        self.fewest = config.min_points if config.max_points is None else config.max_points + 1
        """It fires with this many points inside."""

    def part_for(self, command: Vector) -> Polygon | None:
        """Return the first velocity polygon that covers a command, if one does."""
        covering = (
            name for name, part in self.config.shapes.items() if self._covers(part, command)
        )
        return next((self.parts[name] for name in covering), None)

    def reach(self, shape: Shape, command: Vector) -> float:
        """Return the distance (m) from the body's origin beyond which no point matters."""
        config = self.config
        ahead = config.time_before_collision + config.simulation_time_step
        travel = math.hypot(command[0], command[1]) * ahead * (self.action == "approach")
        return shape.reach + travel + 1e-6

    def can_leave_less(self, share: float, command: Vector) -> bool:
        """Tell whether it must be looked at, when another zone leaves that share of a command."""
        config = self.config
        counts_commands = config.trigger_consecutive_points + config.release_consecutive_points > 2
        return counts_commands or self.action == "stop" or self._share_if_fired(command) < share

    def share(self, state: ZoneState, shape: Shape, seen: Surroundings, command: Vector) -> float:
        """Return how much of a command is left, from 0 to 1."""
        config, inside = self.config, 0
        if seen.nearest <= shape.reach:
            inside = int(np.count_nonzero(shape.holds(seen.points[seen.distances <= shape.reach])))
        if self.action == "approach":
            # Humble alone stops for one point fewer than it slows for.
            if inside >= self.fewest - (self._distribution == "humble" and self.fewest > 1):
                return 0.0
            horizon, step = config.time_before_collision, config.simulation_time_step
            clear = last_clear_time(shape, seen.points, self.fewest, command, horizon, step)
            return 1.0 if clear is None else clear / horizon
        return self._share_if_fired(command) if self._fires(state, inside >= self.fewest) else 1.0

    def _share_if_fired(self, command: Vector) -> float:
        config = self.config
        if self.action == "limit":
            speeds = math.hypot(command[0], command[1]), abs(command[2])
            limits = config.linear_limit, config.angular_limit
            return min([1.0, *(top / v for top, v in zip(limits, speeds, strict=True) if v)])
        return config.slowdown_ratio if self.action == "slowdown" else 0.0

    def _fires(self, state: ZoneState, occupied: bool) -> bool:
        config = self.config
        needed = (
            config.trigger_consecutive_points if occupied else config.release_consecutive_points
        )
        state.contrary = 0 if occupied == state.firing else state.contrary + 1
        if state.contrary >= needed:
            state.firing, state.contrary = occupied, 0
        return state.firing

    def _covers(self, span: VelocityPolygonConfig, command: Vector) -> bool:
        linear, vy, wz = command
        if self.config.holonomic:
            way = math.atan2(vy, linear) if linear or vy else 0.0
            first, last = span.direction_start_angle, span.direction_end_angle
            if not (first <= way <= last if first <= last else way >= first or way <= last):
                return False
            if self._distribution != "kilted":  # which keeps to vx
                linear = math.hypot(linear, vy)
        return bool(
            span.linear_min <= linear <= span.linear_max and span.theta_min <= wz <= span.theta_max
        )

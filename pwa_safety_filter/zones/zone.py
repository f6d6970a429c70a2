"""One zone: its shape for a command, whether it fires, and what share of the command it leaves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.parameters.blocks import options_of
from pwa_safety_filter.zones.approach import last_clear_time
from pwa_safety_filter.zones.shapes import Circle, Points, Polygon, Shape


class Zone:
    """`shape` is None until its topic, or a command that a velocity polygon covers, gives one."""

    def __init__(self, name: str, settings: Mapping[str, Any]):
        self.name, self.options = name, options_of(settings, name)
        options, self._distribution = self.options, settings["nav2_distribution"]
        self.action: str = options["action_type"]
        self.parts = {
            part: (Polygon(options[f"{part}.points"]), options_of(options, part))
            for part in options["velocity_polygons"] or ()
        }
        """A velocity polygon's shapes, each with the commands that it is for."""
        self.shape: Shape | None = None
        if options["radius"] is not None:
            self.shape = Circle(options["radius"])
        elif options["points"]:
            self.shape = Polygon(options["points"])
        self.topic: str | None = options["footprint_topic"] or options["polygon_sub_topic"]
        """Where its shape comes from, if it has none of its own."""
        old = options["max_points"]
        self.fewest: int = options["min_points"] if old is None else old + 1
        self.release()

    def release(self) -> None:
        """Forget that it has fired."""
        self._firing, self._contrary = False, 0

    def choose_shape(self, command: Vector) -> bool:
        """Take the first velocity polygon that covers a command; if none does, say so."""
        for shape, span in self.parts.values():
            if self._covers(span, command):
                self.shape = shape
                return True
        return not self.parts

    def share(self, shape: Shape, points: Points, command: Vector) -> float:
        """Return how much of a command is left, from 0 to 1."""
        options, inside = self.options, int(shape.holds(points).sum())
        if self.action == "approach":
            # Humble alone stops for one point fewer than it slows for.
            if inside >= self.fewest - (self._distribution == "humble" and self.fewest > 1):
                return 0.0
            horizon, step = options["time_before_collision"], options["simulation_time_step"]
            clear = last_clear_time(shape, points, self.fewest, command, horizon, step)
            return 1.0 if clear is None else clear / horizon
        if not self._fires(inside >= self.fewest):
            return 1.0
        if self.action == "limit":
            speeds = math.hypot(command[0], command[1]), abs(command[2])
            limits = options["linear_limit"], options["angular_limit"]
            return min([1.0, *(top / v for top, v in zip(limits, speeds, strict=True) if v)])
        return float(options["slowdown_ratio"]) if self.action == "slowdown" else 0.0

    def _fires(self, occupied: bool) -> bool:
        self._contrary = 0 if occupied == self._firing else self._contrary + 1
        change = "trigger" if occupied else "release"
        if self._contrary >= self.options[f"{change}_consecutive_points"]:
            self._firing, self._contrary = occupied, 0
        return self._firing

    def _covers(self, span: Mapping[str, Any], command: Vector) -> bool:
        linear, vy, wz = command
        if self.options["holonomic"]:
            way = math.atan2(vy, linear) if linear or vy else 0.0
            first, last = span["direction_start_angle"], span["direction_end_angle"]
            if not (first <= way <= last if first <= last else way >= first or way <= last):
                return False
            if self._distribution != "kilted":  # which keeps to vx
                linear = math.hypot(linear, vy)
        return bool(
            span["linear_min"] <= linear <= span["linear_max"]
            and span["theta_min"] <= wz <= span["theta_max"]
        )

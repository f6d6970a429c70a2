"""The demo on a test ground: the walking Go2 with a Mid-360 and no map, as three processes."""

from __future__ import annotations

import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.safety_filter import SafetyFilter
from pwa_safety_filter.sim.go2 import Go2Plant
from pwa_safety_filter.sim.planners import ARRIVED
from pwa_safety_filter.sim.ros.isolation import parameter_arguments
from pwa_safety_filter.sim.ros.rehearsal import rehearse
from pwa_safety_filter.sim.ros.simulator_node import READING_PERIOD
from pwa_safety_filter.sim.ros.solid_world import MISHAPS, mishaps_in, skeleton_in
from pwa_safety_filter.sim.solid.sensor_models import SENSOR, Mid360
from pwa_safety_filter.sim.solid.side_view import save_side_view
from pwa_safety_filter.sim.solid.terrain_run import (
    AFTER_A_FALL,
    DURATION,
    GOAL,
    TERRAINS,
    Walk,
    walk,
)


class _Recording:
    """The simulator's account of the walk, from the first tick in which the filter stepped."""

    def __init__(self) -> None:
        self.skeletons: list[Array] = []
        self.statuses: list[str] = []
        self.mishaps = dict.fromkeys(MISHAPS, False)
        self.arrival: float | None = None
        self._end = DURATION

    @property
    def _time(self) -> float:
        return len(self.skeletons) * READING_PERIOD

    def on_status(self, message: DiagnosticStatus) -> None:
        word = message.message.split(":")[0]
        if self.statuses or word in ("passed", "corrected", "recovering", "blocked"):
            self.statuses.append(word)

    def on_skeleton(self, message: PoseArray) -> None:
        if self.statuses:
            skeleton = skeleton_in(message)
            if math.dist(skeleton[:, 0, :2].mean(0), GOAL) < ARRIVED:
                self.arrival = self._end = self._time
            self.skeletons.append(skeleton)

    def on_mishaps(self, message: DiagnosticStatus) -> None:
        self.mishaps = mishaps_in(message)
        if self.mishaps["has_fallen"]:
            self._end = min(self._end, self._time + AFTER_A_FALL)

    def is_over(self) -> bool:
        return self._time >= self._end


def show(name: str, robot: Path, output: Path) -> int:
    """Run it. The exit code is 0 if the robot is unharmed, and through where it should be."""
    terrain, sensing = TERRAINS[name], Mid360().parameters(SENSOR)
    scene, filter_ = terrain.build(), SafetyFilter.from_file(robot, sensing)
    alone, seen = walk(Go2Plant(scene=scene), filter_, None), _Recording()
    rehearse(
        ["--params-file", str(robot), *parameter_arguments(sensing)],
        {
            "sim.ros.simulator_node": parameter_arguments({"sim.terrain": name}),
            "sim.ros.planner_node": parameter_arguments({"planner.waypoints": GOAL}),
            "ros.safety_filter_node": [],
        },
        [
            (DiagnosticStatus, "safety_filter/status", seen.on_status),
            (DiagnosticStatus, "simulator/mishaps", seen.on_mishaps),
            (PoseArray, "simulator/skeleton", seen.on_skeleton),
        ],
        seen.is_over,
    )
    if not seen.is_over():
        print("error: the nodes did not come up, or ended early; see above", file=sys.stderr)
        return 2
    touched, fallen, left = (seen.mishaps[key] for key in MISHAPS)
    filtered = Walk(np.array(seen.skeletons), READING_PERIOD, seen.arrival, touched, fallen, left)
    title = f"A simulated Go2 with a Mid-360 and no map heads for {terrain.description}"
    words = Counter(seen.statuses).most_common()
    print(f"\n{title}.")
    print(f"  without the filter  {alone.summary()}")
    print(f"  with the filter     {filtered.summary()}")
    print(f"  ticks               {', '.join(f'{n} {word}' for word, n in words)}")
    output.parent.mkdir(parents=True, exist_ok=True)
    save_side_view(scene, alone, filtered, title, output)
    print(f"  plot                {output}")
    is_stuck = terrain.is_passable and filtered.arrival is None
    return int(is_stuck or not filtered.is_unharmed)

"""What stands between a planner and a plant, each with the `step` of a SafetyFilter."""

from collections import deque

import numpy as np

from benchmarks.common import BODY
from pwa_safety_filter.parameters.collision_monitor import monitor_config
from pwa_safety_filter.sim import fake_messages
from pwa_safety_filter.sim.lidar import Lidar, LidarModel
from pwa_safety_filter.supervision.zone_supervisor import ZoneSupervisor

PERIOD = 0.1
SCANNER = LidarModel(mount=(0, 0, 0.45, 0, 0, 0), field_of_view=2 * np.pi, hips=())  # on its back


def zone(action, by, **more):
    """Return a zone that reaches `by` metres beyond the body."""
    points = [(x + np.sign(x) * by, y + np.sign(y) * by) for x, y in BODY.vertices.tolist()]
    return {"type": "polygon", "action_type": action, "points": points, **more}


ZONES = {
    "approach": {"Approach": zone("approach", 0.01, time_before_collision=1.2, min_points=6)},
    "stop": {"Stop": zone("stop", 0.1), "Slow": zone("slowdown", 0.4, slowdown_ratio=0.3)},
}


class Zones:
    """The collision monitor's own supervision, with no filter and without ROS.

    `source` has the parameters of its one sensor, `lidar`, and `read` gives its message at a time.
    A message arrives one period late, as it does for the filter.
    """

    def __init__(self, zones, plant, source, read):
        section = {
            "nav2_distribution": "jazzy",
            "base_frame_id": "base_link",
            "source_timeout": 1.0,
            "observation_sources": ["lidar"],
            "polygons": list(ZONES[zones]),
            **ZONES[zones],
            **source,
        }
        nothing = fake_messages.no_transforms
        self._supervisor = ZoneSupervisor(monitor_config(section), nothing, nothing)
        self._plant, self._read = plant, read

    @classmethod
    def with_scan(cls, zones, plant, obstacles, seed, crowd=None):
        """Return zones that have a 360 degree scanner."""
        lidar = Lidar(obstacles, SCANNER, seed, crowd=crowd)
        layout = SCANNER.angle_min, SCANNER.angle_increment, SCANNER.range_min, SCANNER.range_max

        def read(now):
            ranges = lidar.scan(plant.pose.tolist(), plant.tilt, now - 1)
            return fake_messages.scan(now, ranges, *layout, frame="lidar")

        return cls(zones, plant, {"sensors.lidar.pose": SCANNER.mount}, read)

    def reset(self):
        self._now, self._last = 1.0, None

    def step(self, pose, nominal, velocity=None):
        """Return a Decision."""
        supervisor, now = self._supervisor, self._now
        body = *pose[:2], 0.0, *self._plant.tilt, pose[2]
        supervisor.receive_odometry(now, fake_messages.odometry(now, body))
        newest = self._read(now)
        supervisor.receive_reading(now, "lidar", self._last or newest)
        supervisor.receive_command(now, nominal)
        decision = supervisor.tick(now)
        assert decision.status != "fault", decision.reason
        self._now, self._last = now + PERIOD, newest
        return decision._replace(command=decision.command or (0.0, 0.0, 0.0))


class Odometry:
    """Stands for both the filter and the plant, so that the filter gets every pose, as in the node.

    The poses come `age` seconds late.
    """

    def __init__(self, filter_, plant, age):
        self._filter, self._plant, self._age, self._now = filter_, plant, age, 0.0
        self._coming = deque((time, plant.pose) for time in (-age - 0.1, -age))

    def __getattr__(self, name):
        return getattr(self._plant, name)

    def reset(self):
        self._filter.reset()

    def advance(self, command, duration):
        poses = self._plant.advance(command, duration)
        self._coming += zip(self._now + np.array(self._plant.pose_times), poses, strict=True)
        self._now += duration
        return poses

    def step(self, pose, nominal, velocity=None):
        while self._coming and self._coming[0][0] <= self._now - self._age + 1e-6:
            self._stamp, self._pose = self._coming.popleft()
            self._filter.observe_odometry(self._pose, self._stamp)
        age = max(self._now - self._stamp, 0.0)
        return self._filter.step(self._pose, nominal, velocity, age=age, tilt=self._plant.tilt)

"""The collision monitor's supervision with no ROS, and messages for it."""

import math
from types import SimpleNamespace as Fields

import numpy as np

from pwa_safety_filter.parameters import flatten
from pwa_safety_filter.parameters.collision_monitor import monitor_config
from pwa_safety_filter.parameters.config import FilterConfig
from pwa_safety_filter.sim import fake_messages
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.supervision.zone_supervisor import ZoneSupervisor
from test.zones.situations import DRIFT, SECTION


def section(zones, sources=("scan",), changes=()):
    lists = {"polygons": list(zones), "observation_sources": list(sources)}
    return {**flatten(SECTION), **lists, **flatten(dict(changes))}


def cloud(time, points):
    data = np.asarray(points, "<f4")
    fields = [Fields(name=name, offset=4 * k, datatype=7, count=1) for k, name in enumerate("xyz")]
    sizes = {"height": 1, "width": len(data), "point_step": 12, "row_step": 12 * len(data)}
    head = fake_messages.header(time, "base_link")
    return Fields(header=head, fields=fields, is_bigendian=False, data=data.tobytes(), **sizes)


def reading(name, time, distance):
    if name == "scan":
        return fake_messages.scan(time, [distance] * 360, 0.0, math.pi / 180, 0.1, 9.0)
    if name == "cloud":
        return cloud(time, [(distance, 0.01, 0.2), (distance, -0.01, 0.2)])
    span = {"min_range": 0.1, "max_range": 9.0, "field_of_view": math.pi / 10}
    return Fields(header=fake_messages.header(time, "base_link"), range=distance, **span)


def outline(corners, frame="base_link", time=0.0):
    points = [Fields(x=x, y=y) for x, y in corners]
    return Fields(header=fake_messages.header(time, frame), polygon=Fields(points=points))


class Monitor:
    """The robot is at `pose`, which the odometry tells unless it is None. `tf` looks frames up."""

    def __init__(self, zones, sources=("scan",), changes=(), tf=fake_messages.no_transforms):
        self.given = section(zones, sources, changes)
        config, self.told = monitor_config(self.given), []
        tell = self.told.append
        if isinstance(config, FilterConfig):
            self.supervisor = FilterSupervisor(FilterSnapshot.load(config), tf, tell)
        else:
            self.supervisor = ZoneSupervisor(config, tf, tf, tell)
        self.supervisor.shares_output = True
        self.now, self.pose = 100.0, (0.0, 0.0, 0.0)

    def change(self, changes):
        self.given.update(changes)
        config = monitor_config(self.given)
        if isinstance(self.supervisor, FilterSupervisor):
            self.supervisor.swap(self.supervisor.snapshot.with_config(config, changes))
        else:
            self.supervisor.configure(config)

    def step(self, command=DRIFT, after=0.1, **readings):
        """Let time pass, give each named source a distance or a message, and then a command."""
        self.now += after
        if self.pose is not None:
            self.supervisor.receive_odometry(self.now, fake_messages.odometry(self.now, self.pose))
        for name, given in readings.items():
            message = given if isinstance(given, Fields) else reading(name, self.now, given)
            self.supervisor.receive_reading(self.now, name, message)
        if command is not None:
            self.supervisor.receive_command(self.now, command)
        decision = self.supervisor.tick(self.now)
        assert decision.status != "fault", decision.reason
        return decision

"""The collision monitor's supervision with no ROS, and messages for it."""

import math
from types import SimpleNamespace as Fields

import numpy as np

from pwa_safety_filter.parameters import flatten
from pwa_safety_filter.parameters.monitor import monitor_settings
from pwa_safety_filter.sim import messages
from pwa_safety_filter.supervision.supervisor import Supervisor
from pwa_safety_filter.supervision.world import World
from pwa_safety_filter.supervision.zones_alone import ZonesAlone
from test.zones.situations import DRIFT, SECTION


def section(zones, sources=("scan",), changes=()):
    lists = {"polygons": list(zones), "observation_sources": list(sources)}
    return {**flatten(SECTION), **lists, **flatten(dict(changes))}


def cloud(time, points):
    data = np.asarray(points, "<f4")
    fields = [Fields(name=name, offset=4 * k, datatype=7, count=1) for k, name in enumerate("xyz")]
    sizes = {"height": 1, "width": len(data), "point_step": 12, "row_step": 12 * len(data)}
    head = messages.header(time, "base_link")
    return Fields(header=head, fields=fields, is_bigendian=False, data=data.tobytes(), **sizes)


def reading(name, time, distance):
    if name == "scan":
        return messages.scan(time, [distance] * 360, 0.0, math.pi / 180, 0.1, 9.0)
    if name == "cloud":
        return cloud(time, [(distance, 0.01, 0.2), (distance, -0.01, 0.2)])
    span = {"min_range": 0.1, "max_range": 9.0, "field_of_view": math.pi / 10}
    return Fields(header=messages.header(time, "base_link"), range=distance, **span)


def outline(corners, frame="base_link", time=0.0):
    points = [Fields(x=x, y=y) for x, y in corners]
    return Fields(header=messages.header(time, frame), polygon=Fields(points=points))


class Monitor:
    """The robot is at `pose`, which the odometry tells unless it is None. There is no tf2."""

    def __init__(self, zones, sources=("scan",), changes=()):
        self.given = section(zones, sources, changes)
        settings, self.told = monitor_settings(self.given), []
        none, tell = messages.no_transforms, self.told.append
        if settings["robot.max_velocity"]:
            self.gate = Supervisor(World.load(settings), none, tell)
        else:
            self.gate = ZonesAlone(settings, none, none, tell)
        self.gate.shares_output = True
        self.now, self.pose = 100.0, (0.0, 0.0, 0.0)

    def change(self, changes):
        self.given.update(changes)
        settings = monitor_settings(self.given)
        if isinstance(self.gate, Supervisor):
            self.gate.swap(self.gate.world.with_settings(settings, changes))
        else:
            self.gate.configure(settings)

    def step(self, command=DRIFT, after=0.1, **readings):
        """Let time pass, give each named source a distance or a message, and then a command."""
        self.now += after
        if self.pose is not None:
            self.gate.receive_odometry(self.now, messages.odometry(self.now, self.pose))
        for name, given in readings.items():
            message = given if isinstance(given, Fields) else reading(name, self.now, given)
            self.gate.receive_reading(self.now, name, message)
        if command is not None:
            self.gate.receive_command(self.now, command)
        decision = self.gate.tick(self.now)
        assert decision.word != "fault", decision.cause
        return decision

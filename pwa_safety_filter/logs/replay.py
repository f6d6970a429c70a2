"""What the node would have said at each tick of a recorded run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se2 import ZERO
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.logs.bag_sensors import Recorded
from pwa_safety_filter.logs.bag_tf import connected, locate
from pwa_safety_filter.logs.log import PAUSE, Log
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.supervision.frames.map_frame import SAVED_MAP_FRAME


class Tick(NamedTuple):
    """`change` is the distance between the two commands; it is NaN where the filter did not run."""

    time: float
    pose: Vector
    status: StatusWord
    why: tuple[str, ...]
    change: float
    clearance: float
    odometry_pose: Vector
    """`pose` in the frame of the sensors' readings."""
    reason: str = ""
    """What the node's status would have said after its word."""


def replay(log: Log, snapshot: FilterSnapshot, readings: Iterable[Recorded] = ()) -> Iterator[Tick]:
    """Judge each tick. The robot moves as it was recorded, whatever the filter would have sent."""
    filter_, config = snapshot.filter, snapshot.filter.config
    supervisor = FilterSupervisor(
        snapshot, partial(locate, log.transforms, timeout=config.node.transform_timeout)
    )
    # A CSV names no frame: its poses are taken to be in the map's.
    frame = log.frame or supervisor.frame or SAVED_MAP_FRAME
    if not connected(log.transforms, frame, supervisor.frame or frame):
        raise InputError(
            f"{log.name} has odometry in '{frame}' and no transform from there to "
            f"'{supervisor.frame}'; record /tf and /tf_static too, or give obstacles in '{frame}' "
            "as map.frame"
        )

    supervisor.poses.body_frame = log.body_frame or supervisor.body_frame
    times, unread = log.poses.times, iter(readings)
    reading = next(unread, None)
    cuts = np.flatnonzero(np.diff(times) > PAUSE) + 1
    for part in np.split(np.arange(len(times)), cuts):
        supervisor.reset()
        unseen = part[0]
        for now in np.arange(times[part[0]], times[part[-1]], filter_.period).tolist():
            for i in range(unseen, (unseen := int(log.poses.index_at(now)) + 1)):
                pose = log.poses.rows[i].tolist()
                if all(map(math.isfinite, pose)):
                    body = None if log.bodies is None else Transform3D(*log.bodies[i].tolist())
                    supervisor.odometry.receive(times[i], times[i], frame, pose, ZERO, body)
                else:
                    supervisor.odometry.reject("the pose is invalid")
            while reading and reading.arrival <= now:
                if reading.is_camera_info:
                    supervisor.receive_camera_info(reading.sensor, reading.message)
                else:
                    supervisor.receive_reading(reading.arrival, reading.sensor, reading.message)
                reading = next(unread, None)
            sent = log.commands.index_at(now)
            if sent >= 0:
                when = now if log.holds_commands else log.commands.times[sent]
                supervisor.receive_command(when, log.commands.rows[sent])
            decision = supervisor.tick(now)
            why, change, clearance = [decision.reason], math.nan, math.nan
            if decision.status is StatusWord.MODEL_MISMATCH:
                supervisor.clear_mismatch()  # as a user would, so that the rest is judged too
            elif decision.result and decision.status is not StatusWord.STALE_SENSOR:
                why = [facet.label for facet in filter_.explain().facets]
                why += ["people"] * filter_.is_giving_way
                why += [decision.scale.zone] if decision.scale and decision.scale.zone else []
                why = why or ["unseen space" if filter_.is_slowed_by_unseen else "speed limits"]
                change = math.dist(decision.nominal, decision.result.command)
                clearance = decision.result.clearance
            if (
                sent >= 0
                and decision.status is not StatusWord.STALE_COMMAND
                and np.isfinite(log.commands.rows[sent]).all()
            ):
                filter_.amend(log.commands.rows[sent])
            where = supervisor.pose or (math.nan,) * 3
            figures = change, clearance, supervisor.odometry_pose
            yield Tick(now, where, decision.status, tuple(why), *figures, decision.reason)

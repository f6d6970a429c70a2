"""What the node would have said at each tick of a recorded run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array, Vector
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.logs.log import PAUSE, Log
from pwa_safety_filter.logs.readings import Recorded
from pwa_safety_filter.logs.transforms import connected, locate
from pwa_safety_filter.robot.model_check import MISMATCH
from pwa_safety_filter.robot.planar import ZERO
from pwa_safety_filter.robot.sight import sensed_points
from pwa_safety_filter.spatial import Placement
from pwa_safety_filter.supervision.anchor import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.supervisor import Supervisor
from pwa_safety_filter.supervision.world import World


class Tick(NamedTuple):
    """`change` is the distance between the two commands; it is NaN where the filter did not run."""

    time: float
    pose: Vector
    word: str
    why: tuple[str, ...]
    change: float
    clearance: float
    sensed: Callable[[], Array]
    """Returns the sensors' newest obstacles (n, 2), until the next tick is taken."""


def replay(log: Log, world: World, readings: Iterable[Recorded] = ()) -> Iterator[Tick]:
    """Judge each tick. The robot moves as it was recorded, whatever the filter would have sent."""
    filter_, settings = world.filter, world.filter.settings
    supervisor = Supervisor(
        world, partial(locate, log.transforms, timeout=settings["transform_timeout"])
    )
    # A CSV names no frame: its poses are taken to be in the map's.
    frame = log.frame or supervisor.frame or SAVED_MAP_FRAME
    if not connected(log.transforms, frame, supervisor.frame or frame):
        raise InputError(
            f"{log.name} has odometry in '{frame}' and no transform from there to "
            f"'{supervisor.frame}'; record /tf and /tf_static too, or give obstacles in '{frame}' "
            "as map.frame"
        )

    def sensed() -> Array:
        return sensed_points(filter_.senses, supervisor.pose, supervisor.odometry_pose)[0]

    supervisor.body_frame = log.body_frame or supervisor.body_frame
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
                    body = None if log.bodies is None else Placement(*log.bodies[i].tolist())
                    supervisor.odometry.receive(times[i], times[i], frame, pose, ZERO, body)
                else:
                    supervisor.odometry.reject("the pose is invalid")
            while reading and reading.arrival <= now:
                supervisor.receive_reading(*reading)
                reading = next(unread, None)
            sent = log.commands.index_at(now)
            if sent >= 0:
                when = now if log.holds_commands else log.commands.times[sent]
                supervisor.receive_command(when, log.commands.rows[sent])
            decision = supervisor.tick(now)
            why, change, clearance = [decision.cause], math.nan, math.nan
            if decision.word == MISMATCH:
                supervisor.clear_mismatch()  # as a user would, so that the rest is judged too
            elif decision.result:
                why = [facet.label for facet in filter_.explain().facets]
                why += ["people"] * filter_.is_giving_way
                why += [decision.curb.zone] if decision.curb and decision.curb.zone else []
                why = why or ["unseen space" if filter_.is_slowed_by_unseen else "speed limits"]
                change = math.dist(decision.nominal, decision.result.command)
                clearance = decision.result.clearance
            if (
                sent >= 0
                and decision.word != "stale_command"
                and np.isfinite(log.commands.rows[sent]).all()
            ):
                filter_.amend(log.commands.rows[sent])
            where = supervisor.pose or (math.nan,) * 3
            yield Tick(now, where, decision.word, tuple(why), change, clearance, sensed)

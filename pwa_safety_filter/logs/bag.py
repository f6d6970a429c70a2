"""Logs in bags, read without ROS."""

from __future__ import annotations

import math
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import IDENTITY, Transform3D
from pwa_safety_filter.logs.bag_storage import decoded, opened
from pwa_safety_filter.logs.bag_tf import Tree, connected, locate
from pwa_safety_filter.logs.body_poses import body_poses
from pwa_safety_filter.logs.log import NO_HINTS, Hints, Log, Series
from pwa_safety_filter.supervision.frames.conversions import components, planar_twist, seconds
from pwa_safety_filter.supervision.frames.extrinsics import levelling
from pwa_safety_filter.supervision.frames.map_frame import SAVED_MAP_FRAME
from pwa_safety_filter.supervision.stop import StopRequired

_SAME_CLOCK = 0.3  # seconds between a stamp and its arrival


class BagTopics(NamedTuple):
    """None picks the bag's only topic of the type, or the one with the usual name."""

    odometry: str | None = None
    command: str | None = None


def read_bag(path: Path, topics: BagTopics, hints: Hints = NO_HINTS) -> Log:
    """Read odometry, commands and transforms."""
    with opened(path) as reader:
        return _read(reader, str(path), topics, hints)


def _read(reader: Any, name: str, topics: BagTopics, hints: Hints) -> Log:
    odometry = choose_topic(reader, name, topics.odometry, ("Odometry",), "odom", "--odom-topic")
    command = choose_topic(
        reader, name, topics.command, ("Twist", "TwistStamped"), "cmd_vel", "--cmd-topic"
    )
    wanted = [
        c
        for c in reader.connections
        if c.topic in (odometry, command) or c.msgtype.lower().endswith("/tfmessage")
    ]
    start, frame, child, poses, commands, stamps = reader.start_time * 1e-9, "", "", [], [], []
    links: dict[tuple[str, str], list[tuple[float, ...]]] = defaultdict(list)
    for connection, received, data in reader.messages(wanted):
        message, time = decoded(reader, data, connection.msgtype), received * 1e-9 - start
        if connection.topic == odometry:
            pose, (child, frame) = message.pose.pose, _frames(message)
            poses.append((time, *_fields(pose.position, pose.orientation)))
            stamps.append(seconds(message.header.stamp) - start)
        elif connection.topic == command:
            commands.append((time, *planar_twist(message)))
        else:
            since = -np.inf if connection.topic.endswith("static") else time
            for link in message.transforms:
                fields = _fields(link.transform.translation, link.transform.rotation)
                links[_frames(link)].append((since, *fields))
    table = np.reshape(poses, (-1, 8))
    # Stamps date a pose better than its arrival does, unless the driver has a clock of its own.
    if len(table) and np.median(np.abs(stamps - table[:, 0])) < _SAME_CLOCK:
        table[:, 0] = stamps
    tree = {own: (parent, _series(rows, 7)) for (own, parent), rows in links.items()}
    times, rows = _series(table, 7)
    level = _level(tree, frame, (hints.map_frame or SAVED_MAP_FRAME).lstrip("/"))
    planar, bodies = body_poses(rows, _mounts(tree, child, times, hints, name), name, level)
    if level != IDENTITY:
        tilted, frame = frame, f"{frame}, levelled"
        tree[frame] = tilted, _series([(-np.inf, *level.inverse())], 7)
    return Log(
        name,
        Series(times, planar),
        _series(commands, 3),
        frame=frame,
        transforms=tree,
        bodies=bodies,
        body_frame=(hints.base_frame or ("" if hints.child_pose else child)).lstrip("/"),
        holds_commands=hints.holds_commands,
    )


def _mounts(
    tree: Tree, child: str, times: Array, hints: Hints, name: str
) -> list[Transform3D | None]:
    """Return the odometry's child frame in the body frame at each time, where it is known."""
    base = (hints.base_frame or child).lstrip("/")
    if hints.child_pose or base == child:
        return [Transform3D.of(hints.child_pose or (0, 0, 0))] * len(times)
    if not connected(tree, base, child):
        raise InputError(
            f"{name} has odometry of '{child}' and no transform from there to the base_frame, "
            f"'{base}'; record /tf and /tf_static too, or set odom_child_pose"
        )
    mounts: list[Transform3D | None] = [None] * len(times)
    for i, time in enumerate(times.tolist()):
        with suppress(StopRequired):
            mounts[i] = locate(tree, base, child, time, math.inf)
    return mounts


def _level(tree: Tree, frame: str, map_frame: str) -> Transform3D:
    """Return the rotation that levels the odometry's frame, as the localisation last saw it."""
    try:
        return levelling(locate(tree, map_frame, frame, math.inf, math.inf))
    except StopRequired:
        return IDENTITY


def choose_topic(
    reader: Any, name: str, given: str | None, kinds: tuple[str, ...], usual: str, option: str
) -> str:
    """Return the `given` topic, else the only one of these types, or that with the `usual` name."""
    found = sorted({c.topic for c in reader.connections if c.msgtype.split("/")[-1] in kinds})
    if given:
        chosen = [topic for topic in found if topic.strip("/") == given.strip("/")]
    else:
        chosen = [topic for topic in found if topic.split("/")[-1] == usual] or found
    if len(chosen) != 1:
        raise InputError(
            f"{name} needs one {' or '.join(kinds)} topic{f' named {given}' if given else ''}, "
            f"but has {', '.join(found) or 'none'}; record one, or choose with {option}"
        )
    return str(chosen[0])


def _frames(message: Any) -> tuple[str, str]:
    return message.child_frame_id.lstrip("/"), message.header.frame_id.lstrip("/")


def _fields(position: Any, orientation: Any) -> tuple[float, ...]:
    return *components(position), *components(orientation), orientation.w


def _series(rows: Any, width: int) -> Series:
    table = np.reshape(rows, (-1, 1 + width))
    table = table[np.argsort(table[:, 0], kind="stable")]
    return Series(table[:, 0], table[:, 1:])

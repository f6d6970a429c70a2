"""Logs in rosbag2, mcap or sqlite3, read without ROS."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pwa_safety_filter.errors import InputError, SafetyFilterError
from pwa_safety_filter.logs.log import Log, Series
from pwa_safety_filter.supervision.frames import planar, planar_twist, seconds

_SAME_CLOCK = 0.3  # seconds between a stamp and its arrival
_INVALID = (np.nan, np.nan, np.nan)


class BagTopics(NamedTuple):
    """None picks the bag's only topic of the type, or the one with the usual name."""

    odometry: str | None = None
    command: str | None = None


def read_bag(path: Path, topics: BagTopics) -> Log:
    """Read odometry, commands and transforms."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading a bag needs the rosbags package; pip install rosbags") from None
    try:
        # Humble's bags do not carry their message definitions.
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
            return _read(reader, str(path), topics)
    except SafetyFilterError:
        raise
    except Exception as error:  # each storage format fails in its own way
        raise InputError(
            f"{path} cannot be read as a rosbag2 ({' '.join(str(error).split())}); check the path, "
            "or mend it with ros2 bag reindex"
        ) from None


def _read(reader: Any, name: str, topics: BagTopics) -> Log:
    odometry = _choose(reader, name, topics.odometry, ("Odometry",), "odom", "--odom-topic")
    command = _choose(
        reader, name, topics.command, ("Twist", "TwistStamped"), "cmd_vel", "--cmd-topic"
    )
    wanted = [
        c for c in reader.connections if c.topic in (odometry, command) or "TFMessage" in c.msgtype
    ]
    start, frame, poses, commands, stamps = reader.start_time * 1e-9, "", [], [], []
    links: dict[tuple[str, str], list[tuple[float, ...]]] = defaultdict(list)
    for connection, received, data in reader.messages(wanted):
        message, time = reader.deserialize(data, connection.msgtype), received * 1e-9 - start
        if connection.topic == odometry:
            pose, frame = message.pose.pose, message.header.frame_id.lstrip("/")
            poses.append((time, *_planar(pose.position, pose.orientation)))
            stamps.append(seconds(message.header.stamp) - start)
        elif connection.topic == command:
            commands.append((time, *planar_twist(message)))
        else:
            since = -np.inf if connection.topic.endswith("static") else time
            for link in message.transforms:
                pair = link.child_frame_id.lstrip("/"), link.header.frame_id.lstrip("/")
                links[pair].append(
                    (since, *_planar(link.transform.translation, link.transform.rotation))
                )
    table = np.reshape(poses, (-1, 4))
    # Stamps date a pose better than its arrival does, unless the driver has a clock of its own.
    if len(table) and np.median(np.abs(stamps - table[:, 0])) < _SAME_CLOCK:
        table[:, 0] = stamps
    transforms = {child: (parent, _series(rows)) for (child, parent), rows in links.items()}
    return Log(name, _series(table), _series(commands), frame=frame, transforms=transforms)


def _choose(
    reader: Any, name: str, given: str | None, kinds: tuple[str, ...], usual: str, option: str
) -> str:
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


def _planar(position: Any, orientation: Any) -> tuple[float, float, float]:
    try:
        return planar(position, orientation, "a pose")
    except InputError:
        return _INVALID


def _series(rows: Any) -> Series:
    table = np.reshape(rows, (-1, 4))
    table = table[np.argsort(table[:, 0], kind="stable")]
    return Series(table[:, 0], table[:, 1:])

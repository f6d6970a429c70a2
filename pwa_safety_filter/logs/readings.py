"""The sensors' messages in a bag, one at a time, since clouds would not all fit in memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pwa_safety_filter.logs.bags import choose_topic
from pwa_safety_filter.logs.storage import decoded, opened
from pwa_safety_filter.supervision.frames import seconds
from pwa_safety_filter.supervision.people import LAYOUTS
from pwa_safety_filter.supervision.readers import READERS


class Recorded(NamedTuple):
    """`arrival` and the message's stamp are on the log's clock."""

    arrival: float
    sensor: str
    message: Any


def read_readings(path: Path, sensors: Mapping[str, Mapping[str, Any]]) -> Iterator[Recorded]:
    """Yield the messages of these sensors, given as `sensor_settings` returns them."""
    with opened(path) as reader:
        topics = {
            name: choose_topic(
                reader,
                str(path),
                options["topic"] or name,
                tuple(LAYOUTS)
                if options["type"] == "people"
                else (READERS[options["type"]].message,),
                name,
                f"sensors.{name}.topic",
            )
            for name, options in sensors.items()
        }
        start = reader.start_time * 1e-9
        wanted = [c for c in reader.connections if c.topic in topics.values()]
        for connection, received, data in reader.messages(wanted):
            for name in (name for name, topic in topics.items() if topic == connection.topic):
                message, arrival = (
                    decoded(reader, data, connection.msgtype),
                    received * 1e-9 - start,
                )
                stamp, options = message.header.stamp, sensors[name]
                time = seconds(stamp) - start
                if options["stamps"] == "arrival" or abs(time - arrival) > options["timeout"]:
                    time = arrival  # it has a clock of its own
                stamp.sec, stamp.nanosec = divmod(round(time * 1e9), 10**9)
                yield Recorded(arrival, name, message)

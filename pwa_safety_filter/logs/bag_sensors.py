"""The sensors' messages in a bag, one at a time, since clouds would not all fit in memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pwa_safety_filter.logs.bag import choose_topic
from pwa_safety_filter.logs.bag_storage import decoded, opened
from pwa_safety_filter.parameters.schema.sensors import SensorConfig
from pwa_safety_filter.perception.source import message_names
from pwa_safety_filter.supervision.frames.conversions import seconds


class Recorded(NamedTuple):
    """`arrival` and the message's stamp are on the log's clock."""

    arrival: float
    sensor: str
    message: Any


def read_readings(path: Path, sensors: Mapping[str, SensorConfig]) -> Iterator[Recorded]:
    """Yield the messages of these sensors."""
    with opened(path) as reader:
        topics = {
            name: choose_topic(
                reader,
                str(path),
                sensor.topic_name,
                message_names(sensor.type),
                name,
                f"sensors.{name}.topic",
            )
            for name, sensor in sensors.items()
        }
        start = reader.start_time * 1e-9
        wanted = [c for c in reader.connections if c.topic in topics.values()]
        for connection, received, data in reader.messages(wanted):
            for name in (name for name, topic in topics.items() if topic == connection.topic):
                message, arrival = (
                    decoded(reader, data, connection.msgtype),
                    received * 1e-9 - start,
                )
                stamp, sensor = message.header.stamp, sensors[name]
                time = seconds(stamp) - start
                if sensor.stamps == "arrival" or abs(time - arrival) > sensor.timeout:
                    time = arrival  # it has a clock of its own
                stamp.sec, stamp.nanosec = divmod(round(time * 1e9), 10**9)
                yield Recorded(arrival, name, message)

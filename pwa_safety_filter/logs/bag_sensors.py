"""The sensors' messages in a bag, one at a time, since clouds would not all fit in memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pwa_safety_filter.logs.bag import choose_topic
from pwa_safety_filter.logs.bag_storage import decoded, opened, uncompressed
from pwa_safety_filter.parameters.schema.sensors import SensorConfig
from pwa_safety_filter.perception.source import message_names, source_class
from pwa_safety_filter.supervision.frames.conversions import seconds


class Recorded(NamedTuple):
    """`arrival` and the message's stamp are on the log's clock."""

    arrival: float
    sensor: str
    message: Any
    is_camera_info: bool = False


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
        infos = {
            name: choose_topic(
                reader,
                str(path),
                sensor.info_topic_beside(topics[name]),
                ("CameraInfo",),
                "camera_info",
                f"sensors.{name}.info_topic",
            )
            for name, sensor in sensors.items()
            if source_class(sensor.type).NEEDS_CAMERA_INFO
        }
        start = reader.start_time * 1e-9
        wanted = [c for c in reader.connections if c.topic in (*topics.values(), *infos.values())]
        for connection, received, data in reader.messages(wanted):
            arrival = received * 1e-9 - start
            for name, sensor in sensors.items():
                kind = source_class(sensor.type)
                if connection.topic == infos.get(name):
                    yield Recorded(arrival, name, decoded(reader, data, connection.msgtype), True)
                elif connection.topic == topics[name]:
                    # Humble's bags do not carry the definition of a driver's own message.
                    if kind.IS_TAKEN_SERIALISED and reader.is2:
                        message = kind.deserialise(uncompressed(reader, data))
                    else:
                        message = decoded(reader, data, connection.msgtype)
                    _restamp(message, sensor, start, arrival)
                    yield Recorded(arrival, name, message)


def _restamp(message: Any, sensor: SensorConfig, start: float, arrival: float) -> None:
    """Put a message's stamp on the log's clock, which began at `start` (s)."""
    stamp = message.header.stamp
    time = seconds(stamp) - start
    if sensor.stamps == "arrival" or abs(time - arrival) > sensor.timeout:  # a clock of its own
        sweep = abs(source_class(sensor.type).duration(message) or 0.0)
        time = arrival - sweep if sensor.stamped_at == "start" else arrival
    stamp.sec, stamp.nanosec = divmod(round(time * 1e9), 10**9)

"""Works out when a scan's beams left, from what its driver says and from when it arrives."""

from __future__ import annotations

import math
from collections import deque
from statistics import median
from typing import NamedTuple

from pwa_safety_filter.parameters.schema.sensors import SensorConfig

_REMEMBERED = 15  # scans
# A scan cannot arrive before its sweep ends. These are shares of a sweep, from stamp to arrival.
_END_BELOW, _START_ABOVE = 0.25, 0.8
_SHARES = 0.0, 0.25, 0.5, 0.75, 1.0  # of the way from the earliest start to the latest


class Sweep(NamedTuple):
    """When the first and the last beam of the array left, in seconds after the stamp."""

    first: float
    last: float


class Timing(NamedTuple):
    """The sweep by which a scan is placed, and samples of what else it may have been."""

    likely: Sweep = Sweep(0.0, 0.0)
    others: tuple[Sweep, ...] = ()


class SweepTimer:
    """One scanner's recent messages."""

    def __init__(self) -> None:
        self._lengths: deque[float] = deque(maxlen=_REMEMBERED)
        self._lags: deque[float] = deque(maxlen=_REMEMBERED)  # in sweeps
        self._last_arrival = math.nan

    def timing(self, config: SensorConfig, duration: float, time: float, arrival: float) -> Timing:
        """Time a scan whose stamp is `time` on the clock of `arrival`. It may be asked again.

        `duration` (s) is from its first beam to its last, as the message says. It is negative if
        the last one left first.
        """
        if duration and arrival != self._last_arrival:
            self._last_arrival = arrival
            self._lengths.append(abs(duration))
            self._lags.append((arrival - time) / abs(duration))
        # Some drivers give the time since their last message, which doubles when they skip a turn.
        length = median(self._lengths) if duration else 0.0
        earliest, latest = self._starts(config, duration, length)
        earliest -= config.latency
        is_reversed = config.beam_order == "reversed" or duration < 0
        is_known = is_reversed or config.beam_order == "forward"

        def sweep(start: float, backward: bool) -> Sweep:
            return Sweep(start + length, start) if backward else Sweep(start, start + length)

        likely = sweep(earliest + (latest - earliest) / 2, is_reversed)
        orders = (is_reversed,) if is_known else (False, True)
        starts = [earliest + share * (latest - earliest) for share in _SHARES]
        others = {sweep(start, order) for start in starts for order in orders}
        return Timing(likely, tuple(sorted(others - {likely})))

    def _starts(self, config: SensorConfig, duration: float, length: float) -> tuple[float, float]:
        """Return the earliest and the latest start of the sweep, in seconds after the stamp."""
        if not length or config.stamps == "arrival" or config.stamped_at == "end":
            return -length, -length
        if config.stamped_at == "start":
            return 0.0, 0.0
        lag = min(self._lags)  # a busy computer only ever adds to it
        if lag < _END_BELOW:
            return -length, -length
        return (0.0, 0.0) if lag > _START_ABOVE and duration > 0 else (-length, 0.0)

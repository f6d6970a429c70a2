"""The unit of a log's column: as it is marked, or as its numbers show. A doubt is an error."""

from __future__ import annotations

import logging
import math
import re

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.logs.log import Series

_LOG = logging.getLogger(__name__)

_LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_ANGLE = {"rad": 1.0, "deg": math.pi / 180}
_SPEED = {f"{unit}/s": scale for unit, scale in _LENGTH.items()}
SCALES = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "x": _LENGTH,
    "y": _LENGTH,
    "yaw": _ANGLE,
    "cmd_vx": _SPEED,
    "cmd_vy": _SPEED,
    "cmd_wz": {f"{unit}/s": scale for unit, scale in _ANGLE.items()},
}
"""For each role, what turns each of its units into seconds, metres and radians."""

_SPELLINGS = {
    "s": "secs?|seconds?",
    "ms": "msecs?|millis|milliseconds?",
    "us": "[\xb5\u03bc]s|usecs?|micros|microseconds?",
    "ns": "nsecs?|nanos|nanosecs?|nanoseconds?",
    "m": "met(er|re)s?",
    "rad": "radians?",
    "deg": "[\xb0\xba]|degrees?",
    "m/s": "mps|m_s",
    "cm/s": "cm_s",
    "mm/s": "mm_s",
    "rad/s": "radps|rad_s|rad/sec",
    "deg/s": "dps|degps|deg_s|deg/sec|[\xb0\xba]/s",
}
_FASTEST_TURN = 15.0  # rad/s that anyone would command


def unit_in(text: str, role: str) -> str | None:
    """Return the role's unit that a text such as `(degrees)` spells, if any."""
    word = text.strip("_ ()[]").lower()
    spelt = (u for u in SCALES.get(role, ()) if re.fullmatch(f"{u}|{_SPELLINGS.get(u, u)}", word))
    return next(spelt, None)


def time_unit(times: Array, name: str) -> str:
    """Return the unit of the poses' times: the one in which there are 2 to 2000 a second."""
    steps = np.diff(times)
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    if step < 0.5:
        return "s"
    units = list(SCALES["time"].items())
    index = next((i for i, (_, scale) in enumerate(units) if step * scale < 0.5), len(units) - 1)
    (coarser, slow), (unit, scale) = units[index - 1], units[index]
    if 1e9 < times[0] * scale < 4e9:  # a date since 1970
        return unit
    if step * slow < 2.5:
        raise InputError(
            f"{name}: time steps by {step:g}, which may be {1 / (step * slow):.3g} poses a second "
            f"in {coarser}, {1 / (step * scale):.3g} in {unit}, or a count of rows; say which with "
            f"--unit time={unit}, or name another --column time=NAME"
        )
    _LOG.warning(
        "%s: time is taken to be in %s, for %.3g poses a second; if not, pass --unit time=UNIT",
        *(name, unit, 1 / (step * scale)),
    )
    return unit


def check_turn_rates(rates: Array, name: str) -> None:
    """Refuse commanded yaw rates that are not credible in rad/s."""
    sizes = np.abs(rates[np.isfinite(rates) & (rates != 0)])
    if len(sizes) and np.quantile(sizes, 0.9) > _FASTEST_TURN:
        raise InputError(
            f"{name}: cmd_wz reaches {sizes.max():g}, which is too fast for rad/s and may be "
            "deg/s; say which with --unit cmd_wz=deg/s or --unit cmd_wz=rad/s"
        )


def yaw_unit(times: Array, yaws: Array, commands: Series, name: str) -> str:
    """Return the unit in which the yaw turns about as fast as it is commanded to."""
    times, yaws = times[np.isfinite(yaws)], yaws[np.isfinite(yaws)]
    if len(times) < 2 or not len(commands.times):
        return "rad"
    beyond_a_turn = np.abs(yaws).max() > 6.3
    picks = np.unique(times // 0.25, return_index=True)[1]  # over single steps, noise would count
    steps, sent = np.diff(times[picks]), commands.index_at(times[picks[:-1]])
    near = (steps < 1) & (sent >= 0)
    rates = np.abs(np.diff(yaws[picks]) / steps)[near]
    asked = np.abs(commands.rows[sent[near], 2])
    turning = asked > 0.1
    if turning.sum() >= 4:
        ratio = float(np.median(rates[turning] / asked[turning]))
        evidence = f"changes {ratio:.3g} times as fast as cmd_wz asks in rad/s"
        if 15 < ratio < 300:
            _LOG.warning("%s: yaw is taken to be in degrees, since it %s", name, evidence)
            return "deg"
        if ratio < 5 and (ratio > 0.1 or not beyond_a_turn):
            return "rad"
    else:
        evidence = f"spans {yaws.min():.4g} to {yaws.max():.4g} with hardly a turn commanded"
        if not beyond_a_turn and not (len(rates) and np.median(rates) > 1):
            return "rad"
    raise InputError(
        f"{name}: yaw {evidence}, so it may be in degrees or in radians; say which with "
        "--unit yaw=deg or --unit yaw=rad"
    )

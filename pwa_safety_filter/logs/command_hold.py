"""Whether a base held its last command through silence, or timed out. Its motion tells."""

from __future__ import annotations

import logging

import numpy as np

from pwa_safety_filter.geometry.se2 import turned
from pwa_safety_filter.logs.log import Log

OLDEST_COMMAND = 1.0
"""Seconds for which a command is taken to act, unless the base is known to hold it."""

_LOG = logging.getLogger(__name__)
_WATCHED = 0.5  # seconds at the end of each silence
_WEIGHTS = np.array([1, 1, 0.3])  # m, for a turn against a step
_SLOWEST = 0.1  # m/s; a slower command may not move a base at all


def holds_commands(log: Log) -> bool:
    """Return what the user said, or else whether the robot went on through nearly every silence."""
    if log.holds_commands is not None:
        return log.holds_commands
    shares = _shares_delivered(log)
    went_on = sum(share > 0.25 for share in shares)
    holds = went_on >= max(3, 0.9 * len(shares))
    if went_on:
        _LOG.warning(
            "%s: the robot moved on through %d of %d silences of over %g s, so %s",
            *(log.name, went_on, len(shares), OLDEST_COMMAND),
            "each command is taken to hold until the next; --no-hold-commands leaves them out"
            if holds
            else "they are left out; pass --hold-commands if its base never times out",
        )
    return holds


def _shares_delivered(log: Log) -> list[float]:
    """Return the share of the command that the robot still made at the end of each silence."""
    (times, poses), (sent, commands), shares = log.poses, log.commands, []
    ends = np.minimum(np.append(sent[1:], np.inf), times[-1])
    for i in np.flatnonzero(ends - sent > OLDEST_COMMAND + _WATCHED / 2):
        first, last = times.searchsorted([ends[i] - _WATCHED, ends[i]])
        last, asked = last - 1, commands[i] * _WEIGHTS
        if last <= first or not np.linalg.norm(asked) >= _SLOWEST:
            continue
        move = poses[last] - poses[first]
        move[2] = (move[2] + np.pi) % (2 * np.pi) - np.pi
        if np.isfinite(move).all():
            velocity = turned(move, -poses[first, 2] - move[2] / 2) / (times[last] - times[first])
            shares.append(float(velocity * _WEIGHTS @ asked / (asked @ asked)))
    return shares

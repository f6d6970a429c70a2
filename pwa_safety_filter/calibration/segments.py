"""The unbroken segments of a log: no gap, no jump, no bad value, and a known command."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.logs.command_hold import OLDEST_COMMAND, holds_commands
from pwa_safety_filter.logs.log import PAUSE, Log, Series

LONGEST_GAP = 0.3
SHORTEST = 1.0


class Segment(NamedTuple):
    """Poses with the yaw unwrapped, and the commands in force."""

    poses: Series
    commands: Series

    @property
    def duration(self) -> float:
        """Seconds."""
        return float(self.poses.times[-1] - self.poses.times[0])

    def grid(self, step: float, offset: float = 0.0) -> Array:
        """Return evenly spaced times within the segment."""
        count = int((self.duration - offset) / step + 1e-6) + 1
        times: Array = self.poses.times[0] + offset + step * np.arange(count)
        return times

    def poses_at(self, times: Array) -> Array:
        """Interpolate the poses."""
        return _interpolate(times, *self.poses)

    def mean_commands(self, edges: Array) -> Array:
        """Return the mean command between successive times. The first and last hold outside."""
        times, rows = self.commands
        knots = np.concatenate(
            [[min(edges[0], times[0]) - 1], times[1:], [max(edges[-1], times[-1]) + 1]]
        )
        sums = np.vstack([np.zeros(3), np.cumsum(rows * np.diff(knots)[:, None], axis=0)])
        means: Array = np.diff(_interpolate(edges, knots, sums), axis=0) / np.diff(edges)[:, None]
        return means


def segments(log: Log) -> list[Segment]:
    """Cut a log wherever its motion cannot be explained by its commands."""
    times, poses = log.poses
    sent = log.commands.index_at(times)
    when = log.commands.times[sent]
    known = times - when < OLDEST_COMMAND
    if holds_commands(log):  # but not from one recording or trial into the next
        starts = np.sort([*log.trial_starts, *times[1:][np.diff(times) > PAUSE]])
        known |= starts.searchsorted(when, "right") == starts.searchsorted(times, "right")
    usable = (sent >= 0) & known & np.isfinite(poses).all(1)
    steps, moves = np.diff(times), np.diff(poses, axis=0)
    moves[:, 2] = (moves[:, 2] + np.pi) % (2 * np.pi) - np.pi
    valid = np.isfinite(log.commands.rows.sum(1))
    top = np.abs(log.commands.rows[valid]).max(0, initial=0.0)
    broken = (steps > LONGEST_GAP) | ~usable[1:] | ~usable[:-1]
    broken |= (np.abs(moves) > 0.3 + 3 * steps[:, None] * (*[top[:2].max()] * 2, top[2])).any(1)
    broken |= np.diff(log.trial_starts.searchsorted(times, "right")) > 0
    faults = np.cumsum(~valid)
    broken |= (faults[sent[1:]] > faults[sent[:-1]]) | ~valid[sent[:-1]]
    found = []
    for part in np.split(np.arange(len(times)), np.flatnonzero(broken) + 1):
        if times[part[-1]] - times[part[0]] >= SHORTEST:
            rows, during = poses[part], slice(sent[part[0]], sent[part[-1]] + 1)
            rows[:, 2] = np.unwrap(rows[:, 2])
            commands = Series(log.commands.times[during], log.commands.rows[during])
            found.append(Segment(Series(times[part], rows), commands))
    if sum(segment.duration for segment in found) < 10:
        raise InputError(
            f"{log.name} has under 10 s of unbroken poses (in metres and radians) with fresh "
            "commands; record a longer run, or pass --hold-commands if a command was sent only "
            "when it changed, and the base has no timeout"
        )
    return found


def split(all_: list[Segment], share: float) -> tuple[list[Segment], list[Segment]]:
    """Return the first `share` of the time, and the rest."""
    left, first, rest = share * sum(segment.duration for segment in all_), [], []
    for segment in all_:
        times, rows = segment.poses
        cut = int(times.searchsorted(times[0] + left))
        first.append(segment._replace(poses=Series(times[:cut], rows[:cut])))
        rest.append(segment._replace(poses=Series(times[cut:], rows[cut:])))
        left -= segment.duration
    first, rest = (
        [s for s in side if len(s.poses.times) and s.duration >= SHORTEST] for side in (first, rest)
    )
    return first, rest


def _interpolate(at: Array, times: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(at, times, column) for column in rows.T])

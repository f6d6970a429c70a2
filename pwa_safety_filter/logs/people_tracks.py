"""People's recorded tracks: a CSV file with the columns time, person, x and y."""

from __future__ import annotations

import logging
from collections.abc import Mapping

import numpy as np

from pwa_safety_filter.core.arrays import Array, Indices
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se2 import Points
from pwa_safety_filter.io.csv_table import Table
from pwa_safety_filter.io.text import FilePath
from pwa_safety_filter.logs.csv_columns import find_column
from pwa_safety_filter.logs.csv_units import SCALES
from pwa_safety_filter.perception.tracking.kalman_tracker import FASTEST

LONGEST_GAP = 1.0
"""A person who is not recorded for longer than this (s) starts a new track."""

LONGEST = 86_400.0
_SLOWEST = 0.1  # m/s
_LOG = logging.getLogger(__name__)


class Crowd:
    """People who walk straight between samples. Each of `tracks` has rows (time, x, y)."""

    def __init__(self, tracks: list[Array]):
        self.tracks = tracks
        self.firsts, self.lasts = (np.array([track[i, 0] for track in tracks]) for i in (0, -1))

    def path(self, person: int, times: Array | float) -> Points:
        """Return where one person is at some times, as x + iy; NaN while they are not there."""
        stamps, x, y = self.tracks[person].T
        return np.asarray(np.interp(times, stamps, x + 1j * y, np.nan, np.nan))

    def present(self, start: float, end: float) -> list[int]:
        """Return those who are there at some time in a span."""
        people: list[int] = np.flatnonzero((self.firsts <= end) & (self.lasts >= start)).tolist()
        return people

    def at(self, time: float) -> Points:
        """Return the positions of those who are there."""
        return np.array([self.path(i, time) for i in self.present(time, time)], dtype=complex)

    def since(self, start: float, duration: float) -> Crowd:
        """Return the crowd of a span, with `start` as its time zero."""
        return Crowd(
            [self.tracks[i] - (start, 0, 0) for i in self.present(start, start + duration)]
        )


def read_tracks(
    path: FilePath, columns: Mapping[str, str] | None = None, units: Mapping[str, str] | None = None
) -> Crowd:
    """Read rows in any order. The crowd's time starts at zero.

    `columns` and `units` are by role, as for a robot's log, with the further role `person`.
    """
    table, columns = Table(path), dict(columns or {})
    names = np.array(table.texts(columns.pop("person", "person")))
    found = {role: find_column(table, role, columns, units or {}) for role in ("time", "x", "y")}
    rows = np.column_stack([table.numbers(column.name, gaps=True) for column in found.values()])
    del table  # its text takes ten times the room of the numbers
    whole = np.isfinite(rows).all(1) & (names != "")
    if not whole.any():
        raise InputError(f"{path} has no row with a time, a person, x and y; fill them in")
    if not whole.all():
        _LOG.warning(
            "%s: %d of %d rows lack a value, and are left out", path, sum(~whole), len(rows)
        )
    rows, names = rows[whole], names[whole]
    people = np.unique(names, return_inverse=True)[1]
    rows[:, 0] -= rows[:, 0].min()
    rows[:, 1:] *= [SCALES[axis][found[axis].unit or "m"] for axis in "xy"]
    order = np.lexsort((rows[:, 0], people))
    rows, people = rows[order], people[order]
    rows[:, 0] *= SCALES["time"][found["time"].unit or _time_unit(rows, people, path)]
    if rows[:, 0].max() > LONGEST:
        raise InputError(
            f"{path} spans {rows[:, 0].max():g} s, but may span {LONGEST:g}; give the time's unit "
            "with --unit time=UNIT, or shorten it"
        )
    steps, same = np.diff(rows, axis=0), np.diff(people) == 0
    twice = same & (steps[:, 0] == 0)
    if steps[twice].any():
        name = names[order[np.flatnonzero(twice & steps.any(1))[0]]]
        raise InputError(
            f"{path} has person {name} in two places at one time, but each must have a name of "
            "their own; rename one"
        )
    joined = same & (steps[:, 0] <= LONGEST_GAP)
    moves = steps[joined & ~twice]
    speeds = np.hypot(moves[:, 1], moves[:, 2]) / moves[:, 0]
    brisk = float(np.quantile(speeds, 0.9)) if len(speeds) else 0.0
    if not _SLOWEST <= brisk <= FASTEST:
        raise InputError(
            f"{path} has people whose brisk pace is {brisk:.3g} m/s, but it must be {_SLOWEST:g} "
            f"to {FASTEST:g}; give seconds and metres or pass --unit, with samples at most "
            f"{LONGEST_GAP:g} s apart"
        )
    parts = np.split(rows, np.flatnonzero(~joined) + 1)
    tracks = [np.unique(part, axis=0) for part in parts if part[-1, 0] > part[0, 0]]
    if lone := len(parts) - len(tracks):
        _LOG.warning(
            "%s: %d rows are left out, since no other within %g s names the same person",
            *(path, lone, LONGEST_GAP),
        )
    return Crowd(tracks)


def _time_unit(rows: Array, people: Indices, path: FilePath) -> str:
    """Return the unit in which sorted rows show a walking pace. Units lie too far apart for two."""
    steps = np.diff(rows, axis=0)
    moves = steps[(np.diff(people) == 0) & (steps[:, 0] > 0)]
    if not len(moves) or np.median(moves[:, 0]) <= LONGEST_GAP:
        return "s"
    brisk = np.quantile(np.hypot(moves[:, 1], moves[:, 2]) / moves[:, 0], 0.9)
    fitting = (unit for unit, size in SCALES["time"].items() if _SLOWEST <= brisk / size <= FASTEST)
    if (unit := next(fitting, "s")) != "s":
        _LOG.warning(
            "%s: time is taken to be in %s, by the people's pace; if not, pass --unit time=UNIT",
            *(path, unit),
        )
    return unit

"""Logs in CSV: one pose a row, with the command that acts from that row on."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.logs.log import PAUSE, Log, Series
from pwa_safety_filter.textfiles import Table

USUAL_NAMES = {
    "time": ("time", "timestamp", "stamp", "t", "time_s"),
    "cmd_vx": ("cmd_vx", "cmd_x", "command_vx"),
    "cmd_vy": ("cmd_vy", "cmd_y", "command_vy"),
    "cmd_wz": ("cmd_wz", "cmd_yaw", "command_wz"),
    "x": ("x", "pose_x", "odom_x"),
    "y": ("y", "pose_y", "odom_y"),
    "yaw": ("yaw", "pose_yaw", "odom_yaw", "theta"),
    "trial": ("trial", "trial_id"),
}
_OPTIONAL = ("cmd_vy", "trial")


def read_csv(path: Path, columns: Mapping[str, str]) -> Log:
    """Read a log. `columns` names the column of each role whose name is not a usual one."""
    for role in columns.keys() - USUAL_NAMES.keys():
        raise InputError(f"{role} is not a column's role; use one of {', '.join(USUAL_NAMES)}")
    table, names = Table(path), dict(columns)
    for role, usual in USUAL_NAMES.items():
        names.setdefault(role, next((name for name in usual if name in table.names), ""))
        if not names[role] and role not in _OPTIONAL:
            raise InputError(
                f"{path} has no column for {role} among {', '.join(table.names)}; name it with "
                f"--column {role}=NAME"
            )
    times = table.numbers(names["time"], gaps=True)
    values = np.column_stack(
        [
            table.numbers(names[role], gaps=True) if names[role] else np.zeros(len(times))
            for role in ("x", "y", "yaw", "cmd_vx", "cmd_vy", "cmd_wz")
        ]
    )
    trials = np.array(table.texts(names["trial"]) if names["trial"] else [""] * len(times))
    dated = np.isfinite(times)
    times, values, trials = times[dated], values[dated], trials[dated]
    times = times - times[:1]
    # A trial may start its clock again; lay such trials end to end.
    starts = np.flatnonzero(trials[1:] != trials[:-1]) + 1
    for start in starts:
        if times[start] <= times[start - 1]:
            times[start:] += times[start - 1] - times[start] + 2 * PAUSE
    steps = np.diff(times)
    if (steps < -1).any():
        raise InputError(
            f"{path}: time steps back by {-steps.min():g} s, but must rise within a trial; sort "
            "the rows, or name the trials with --column trial=NAME"
        )
    order = np.argsort(times, kind="stable")

    def series(rows: np.ndarray) -> Series:
        kept = order[~np.isnan(rows[order]).all(1)]  # a row may hold only one of the two
        return Series(times[kept], rows[kept])

    if not names["cmd_vy"]:
        values[np.isnan(values[:, 3]), 4] = np.nan
    return Log(str(path), series(values[:, :3]), series(values[:, 3:]), times[starts])

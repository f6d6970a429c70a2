"""Logs in CSV: one pose a row, with the command that acts from that row on."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pwa_safety_filter.core.arrays import Array
from pwa_safety_filter.errors import InputError
from pwa_safety_filter.geometry.se3 import Transform3D
from pwa_safety_filter.io.csv_table import Table
from pwa_safety_filter.logs import csv_units
from pwa_safety_filter.logs.body_poses import body_poses
from pwa_safety_filter.logs.csv_columns import QUATERNION, find_columns
from pwa_safety_filter.logs.log import NO_HINTS, PAUSE, Hints, Log, Series

_LOG = logging.getLogger(__name__)


def read_csv(path: Path, columns: Mapping[str, str], hints: Hints = NO_HINTS) -> Log:
    """Read a log. `columns` names the column of each role whose name is not a usual one."""
    table, name = Table(path), str(path)
    found = find_columns(table, columns, hints.units)
    stamps = table.numbers(found["time"].name, gaps=True)
    dated = np.isfinite(stamps)

    def read(role: str) -> Array:
        """Return a column in seconds, metres and radians if its unit is marked; zeros if absent."""
        if role not in found:
            return np.zeros(dated.sum())
        column, unit = found[role]
        scale = csv_units.SCALES[role][unit] if unit else 1.0
        return table.numbers(column, gaps=True)[dated] * scale

    stamps, x, y = stamps[dated], read("x"), read("y")
    commands = np.column_stack([read("cmd_vx"), read("cmd_vy"), read("cmd_wz")])
    if "cmd_vy" not in found:
        commands[np.isnan(commands[:, 0]), 1] = np.nan
    if not found["cmd_wz"].unit:
        csv_units.check_turn_rates(commands[:, 2], name)
    unit = found["time"].unit or csv_units.time_unit(stamps[~np.isnan(x)], name)
    times = (stamps - stamps[:1]) * csv_units.SCALES["time"][unit]
    trials = np.array(table.texts(found["trial"].name))[dated] if "trial" in found else times[:0]
    starts = _lay_end_to_end(times, trials, name)
    order = np.argsort(times, kind="stable")

    def series(rows: Array) -> Series:
        kept = order[~np.isnan(rows[order]).all(1)]  # a row may hold only one of the two
        return Series(times[kept], rows[kept])

    if hints.base_frame and not hints.child_pose:
        _LOG.warning(
            "%s names no frames, so its poses are taken for those of %s; if they are a sensor's, "
            "set odom_child_pose",
            *(name, hints.base_frame),
        )
    sent, mount = series(commands), Transform3D.of(hints.child_pose or (0, 0, 0))
    if "yaw" in found:
        poses = series(np.column_stack([x, y, read("yaw")]))
        if not found["yaw"].unit:
            unit = csv_units.yaw_unit(poses.times, poses.rows[:, 2], sent, name)
            poses.rows[:, 2] *= csv_units.SCALES["yaw"][unit]
        _move_to_level_body(poses.rows, mount)
    else:
        rows = np.column_stack([x, y, np.zeros(len(x)), *map(read, QUATERNION)])
        rows[np.isnan(x) & np.isnan(y)] = np.nan
        when, rows = series(rows)
        poses = Series(when, body_poses(rows, [mount] * len(rows), name)[0])
    return Log(name, poses, sent, times[starts], holds_commands=hints.holds_commands)


def _lay_end_to_end(times: Array, trials: np.ndarray, name: str) -> np.ndarray:
    """Shift the trials that start their clocks again, and return each later trial's first row."""
    starts = np.flatnonzero(trials[1:] != trials[:-1]) + 1
    for start in starts:
        if times[start] <= times[start - 1]:
            times[start:] += times[start - 1] - times[start] + 2 * PAUSE
    steps = np.diff(times)
    if (steps < -1).any():
        raise InputError(
            f"{name}: time steps back by {-steps.min():g} s, but must rise within a trial; sort "
            "the rows, or name the trials with --column trial=NAME"
        )
    return starts


def _move_to_level_body(poses: Array, mount: Transform3D) -> None:
    """With no roll and pitch in the log, the body is taken to be level."""
    poses[:, 2] -= mount.yaw
    cos, sin = np.cos(poses[:, 2]), np.sin(poses[:, 2])
    poses[:, 0] -= cos * mount.x - sin * mount.y
    poses[:, 1] -= sin * mount.x + cos * mount.y

"""Which column of a CSV log holds what, and in which unit if that is said."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.io.csv_table import Table, column_key
from pwa_safety_filter.logs.csv_units import SCALES, unit_in

QUATERNION = ("qx", "qy", "qz", "qw")
USUAL_NAMES = {
    "time": ("time", "timestamp", "stamp", "t", "time_stamp"),
    **{
        f"cmd_v{a}": (f"cmd_v{a}", f"cmd_{a}", f"command_v{a}", f"cmd_vel_linear_{a}") for a in "xy"
    },
    "cmd_wz": ("cmd_wz", "cmd_yaw", "command_wz", "cmd_vel_angular_z"),
    **{a: (a, f"pose_{a}", f"odom_{a}", f"pos_{a}", f"position_{a}") for a in "xy"},
    "yaw": ("yaw", "pose_yaw", "odom_yaw", "theta"),
    **{
        f"q{a}": (f"q{a}", f"q_{a}", f"pose_q{a}", f"odom_q{a}", f"quat_{a}", f"orientation_{a}")
        for a in "xyzw"
    },
    "trial": ("trial", "trial_id"),
}


class Column(NamedTuple):
    """`unit` is None where nothing says it."""

    name: str
    unit: str | None


def find_columns(
    table: Table, names: Mapping[str, str], units: Mapping[str, str]
) -> dict[str, Column]:
    """Return the column of each role that has one: a yaw or a quaternion, never both."""
    _check_options(names, units)
    found = {role: names.get(role) or _usual(table, role) for role in USUAL_NAMES}
    # An exporter may write a column that it has nothing for.
    found = {role: name if name and any(table.texts(name)) else "" for role, name in found.items()}
    by_quaternion = "yaw" not in names and bool(
        names.keys() & QUATERNION or (found["qw"] and not found["yaw"])
    )
    for role in ("yaw",) if by_quaternion else QUATERNION:
        found[role] = ""
    heading = ("qz", "qw") if by_quaternion else ("yaw",)
    for role in ("time", "cmd_vx", "cmd_wz", "x", "y", *heading):
        if not found[role]:
            raise _missing(table, role)

    return {role: _column(table, role, name, units) for role, name in found.items() if name}


def find_column(
    table: Table, role: str, names: Mapping[str, str], units: Mapping[str, str]
) -> Column:
    """Return the column of one role, or raise InputError."""
    _check_options(names, units)
    name = names.get(role) or _usual(table, role)
    if not name:
        raise _missing(table, role)
    return _column(table, role, name, units)


def _column(table: Table, role: str, name: str, units: Mapping[str, str]) -> Column:
    key = column_key(name)
    marks = units.get(role, ""), _split(key, role)[1] or "", table.units.get(key, "")
    return Column(name, next(filter(None, (unit_in(mark, role) for mark in marks)), None))


def _missing(table: Table, role: str) -> InputError:
    return InputError(
        f"{table.path} has no column with values for {role} among {', '.join(table.names)}; name "
        f"it with --column {role}=NAME"
    )


def _check_options(names: Mapping[str, str], units: Mapping[str, str]) -> None:
    for role in names.keys() - USUAL_NAMES.keys():
        raise InputError(f"{role} is not a column's role; use one of {', '.join(USUAL_NAMES)}")
    for role, unit in units.items():
        if role not in SCALES:
            raise InputError(f"{role} is not a role with a unit; use one of {', '.join(SCALES)}")
        if not unit_in(unit, role):
            raise InputError(
                f"{unit} is not a unit of {role}; use one of {', '.join(SCALES[role])}"
            )


def _usual(table: Table, role: str) -> str:
    stems = {key: _stem(_split(key, role)[0]) for key in table.names}
    for usual in USUAL_NAMES[role]:
        matches = [usual] if usual in stems else [key for key in stems if stems[key] == usual]
        # Of the paths of two topics, neither is the obvious one.
        if matches and len({_split(key, role)[0] for key in matches}) == 1:
            return matches[0]
    return ""


def _stem(key: str) -> str:
    """Shorten a message's path, such as /odom/pose/pose/position/x, and drop a name's marks."""
    words = re.sub(r"[./]", "_", key).strip("_%")
    return re.sub(r".*pose_(?=(position|orientation)_[xyzw]$)", "", words)


def _split(key: str, role: str) -> tuple[str, str | None]:
    """Split `yaw_deg` or `yaw (deg)` into a name and one of the role's units."""
    for mark in re.finditer(r"[_(\[/]", key):
        unit = unit_in(key[mark.end() :], role)
        if unit:
            return key[: mark.start()], unit
    return key, None

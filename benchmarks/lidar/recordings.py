"""Reads CARMEN laser logs, and PCD and PLY clouds."""

import bz2
from itertools import islice
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

CARMEN_NO_RETURN = 81.9
_DATATYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}


class LaserLog(NamedTuple):
    """Beams start at -90 degrees and are half a degree apart."""

    times: np.ndarray
    poses: np.ndarray  # the robot's, by raw odometry
    ranges: np.ndarray
    offset: float  # of the laser ahead of the robot's centre, m


def read_carmen(path):
    """Return the FLASER lines of a .clf or .clf.bz2 file."""
    with (bz2.open if path.suffix == ".bz2" else open)(path, "rt") as lines:
        rows = np.array([line.split()[2:-2] for line in lines if line.startswith("FLASER")], float)
    ranges, laser, robot, stamps = rows[:, :-7], rows[:, -7:-4], rows[:, -4:-1], rows[:, -1]
    offsets = (laser - robot)[:, :2] @ (1, 1j) * np.exp(-1j * robot[:, 2])
    return LaserLog(stamps - stamps[0], robot, ranges, float(np.median(offsets.real)))


def read_cloud(path):
    """Return the file's points as a structured array."""
    with open(path, "rb") as file:
        header = [[""]]
        while header[-1][0] not in ("DATA", "end_header"):
            header.append(file.readline().decode().split())
        data = file.read()
    if path.suffix == ".ply":
        layout = [(words[2], "<f4") for words in header if words[:2] == ["property", "float"]]
        count = next(int(words[2]) for words in header if words[:2] == ["element", "vertex"])
    else:
        keys = {words[0]: words[1:] for words in header}
        columns = zip(keys["FIELDS"], keys["TYPE"], keys["SIZE"], strict=True)
        layout = [(name, f"<{kind.lower()}{size}") for name, kind, size in columns]
        count = int(keys["POINTS"][0])
        if keys["DATA"] == ["ascii"]:
            return np.loadtxt(data.splitlines(), layout)
        if keys["DATA"] == ["binary_compressed"]:  # field after field, behind two sizes
            data = _unpacked(data[8 : 8 + int.from_bytes(data[:4], "little")])
            whole = np.frombuffer(data, [(name, kind, count) for name, kind in layout])[0]
            return np.rec.fromarrays(list(whole), layout)
    return np.frombuffer(data, layout, count)


def _unpacked(data):
    """Undo LZF: each control byte is followed by literal bytes, or points back at earlier ones."""
    out, stream = bytearray(), iter(data)
    for control in stream:
        if control < 32:
            out.extend(islice(stream, control + 1))
            continue
        length = (control >> 5) + (next(stream) if control >> 5 == 7 else 0) + 2
        back = ((control & 31) << 8) + next(stream) + 1
        for _ in range(length):
            out.append(out[-back])
    return bytes(out)


def as_message(records):
    """Return a structured array with the fields of a PointCloud2."""
    fields = [
        SimpleNamespace(name=name, offset=offset, datatype=_DATATYPES[kind.str[1:]], count=1)
        for name, (kind, offset) in records.dtype.fields.items()
    ]
    sizes = {"width": len(records), "point_step": records.itemsize, "row_step": records.nbytes}
    return SimpleNamespace(
        **sizes, height=1, fields=fields, is_bigendian=False, data=records.tobytes()
    )

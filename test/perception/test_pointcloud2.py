import struct
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from pwa_safety_filter import InputError
from pwa_safety_filter.perception.pointcloud2 import MOST_POINTS, decode
from test.perception.setups import HOME, near, perception

CODES = {2: "B", 4: "H", 7: "f", 8: "d"}


def field(name, offset, datatype=7, count=1):
    return SimpleNamespace(name=name, offset=offset, datatype=datatype, count=count)


def plain(**changes):
    fields = [field("x", 0), field("y", 4), field("z", 8)]
    usual = {"height": 1, "width": 2, "point_step": 12, "row_step": 24, "is_bigendian": False}
    data = struct.pack("<6f", 1, 2, 3, 4, 5, 6)
    return SimpleNamespace(**{**usual, "fields": fields, "data": data, **changes})


def random_cloud(rng):
    """Return a message in a random layout, packed by struct, and its points."""
    fields, offset = [], 0
    for name in rng.permutation(["x", "y", "z", "ring", "tag"]):
        offset += int(rng.integers(4))
        fields.append(field(name, offset, int(rng.choice([7, 8] if name in "xyz" else [2, 4]))))
        offset += struct.calcsize(CODES[fields[-1].datatype])
    height, width, big = int(rng.integers(1, 4)), int(rng.integers(1, 6)), rng.random() < 0.5
    point_step = offset + int(rng.integers(6))
    row_step = width * point_step + int(rng.integers(6))
    points = rng.normal(size=(height * width, 3)).astype(np.float32)
    points[rng.random(len(points)) < 0.2] = np.nan
    data = bytearray(rng.bytes(height * row_step))
    for k, point in enumerate(points):
        for one in fields:
            if one.name in "xyz":
                place = k // width * row_step + k % width * point_step + one.offset
                code = "<>"[big] + CODES[one.datatype]
                struct.pack_into(code, data, place, point["xyz".index(one.name)])
    sizes = {"height": height, "width": width, "point_step": point_step, "row_step": row_step}
    return plain(**sizes, fields=fields, is_bigendian=big, data=data), points


def test_any_layout_decodes_to_what_was_packed():
    rng = np.random.default_rng(0)
    for _ in range(300):
        message, points = random_cloud(rng)
        np.testing.assert_array_equal(decode(message), points)


@pytest.mark.filterwarnings("error")
def test_a_damaged_message_is_refused_or_used_and_never_crashes():
    rng, used = np.random.default_rng(1), 0
    sensors, source = perception("pointcloud")
    odd = [0, 1, 2, 3, 7, 8, 12, 255, 1 << 16, (1 << 31) - 1, (1 << 32) - 1]
    for _ in range(1500):
        message, _ = random_cloud(rng)
        for _ in range(rng.integers(1, 4)):
            part, value = rng.integers(4), int(rng.choice(odd))
            if part == 0:
                setattr(message, rng.choice(["height", "width", "point_step", "row_step"]), value)
            elif part == 1:
                key = rng.choice(["offset", "datatype", "count"])
                setattr(rng.choice(message.fields), key, value)
            elif part == 2:
                rng.choice(message.fields).name = rng.choice(["x", "X", "", "z"])
            else:
                message.data = rng.bytes(max(len(message.data) + rng.choice([0, 0, -9, 9]), 0))
        with suppress(InputError):
            points = decode(message)
            assert points.shape == (message.height * message.width, 3)
            source.observe(points, HOME, 0.0)
            used += 1
            assert np.isfinite(near(sensors, (0, 0, 0)).ends).all()
    assert 100 < used < 1400


def test_an_empty_cloud_needs_no_fields():
    assert decode(plain(width=0, fields=[], data=b"")).shape == (0, 3)


def test_one_row_needs_no_row_step():
    assert decode(plain(row_step=0)).tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"data": bytes(23)}, "23 bytes"),
        ({"data": bytes(48)}, "48 bytes"),
        ({"width": 0}, "24 bytes"),
        ({"height": 2, "row_step": 0}, "row_step"),
        ({"fields": [field("x", 0), field("y", 4)]}, "0 fields named z.*x, y"),
        ({"fields": [field("x", 0), field("x", 4), field("z", 8)]}, "2 fields named x"),
        ({"fields": [field("x", 0), field("y", 2), field("z", 8)]}, "x and y overlap"),
        ({"fields": [field("x", 0), field("y", 4), field("z", 9)]}, "point_step, 12"),
        ({"fields": [field("x", 0, 3), field("y", 4), field("z", 8)]}, "datatype 3"),
        ({"fields": [field("x", 0)] * 1000}, "1000 fields"),
        ({"height": 1 << 31, "width": 1 << 31}, f"may have {MOST_POINTS}"),
    ],
)
def test_a_malformed_message_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        decode(plain(**changes))

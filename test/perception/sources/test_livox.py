"""Livox's CustomMsg, against the serialiser of the rosbags package."""

import numpy as np
import pytest

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.sources.livox import LivoxSource
from test.supervision.cameras import serialised, with_livox

POINTS = np.random.default_rng(0).normal(size=(7, 3)).astype(np.float32)


@pytest.fixture(scope="module")
def store():
    return with_livox()


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("count", [0, 1, 7])
def test_bytes_give_the_header_and_points_at_every_alignment(store, count, little_endian):
    for frame in ("livox_frame"[:length] for length in range(12)):
        data = serialised(store, 12.25, frame, POINTS[:count], little_endian)
        for padded in (data, data + bytes(-len(data) % 4)):
            message = LivoxSource.deserialise(padded)
            assert message.points.tolist() == POINTS[:count].tolist()
            assert message.header.frame_id == frame
            assert vars(message.header.stamp) == {"sec": 12, "nanosec": 250_000_000}


def test_bytes_of_any_other_length_are_refused_with_a_remedy(store):
    data = serialised(store, 1.0, "livox_frame", POINTS)
    for wrong in (*(data[:length] for length in range(len(data))), data + bytes(20)):
        with pytest.raises(InputError, match="xfer_format"):
            LivoxSource.deserialise(wrong)

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.sources.people import decode_people
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from test.setups import go2

AT, PACE = Fields(x=2.0, y=0.0, z=0.0), Fields(x=1.0, y=0.0, z=0.0)
TRACK = Fields(pose=Fields(pose=Fields(position=AT)), twist=Fields(twist=Fields(linear=PACE)))


@pytest.mark.parametrize(
    ("message", "moves"),
    [
        (Fields(poses=[Fields(position=AT)]), False),
        (Fields(people=[Fields(position=AT, velocity=PACE)]), True),
        (Fields(people=[Fields(position=AT, velocity=Fields(x=0, y=0, z=0))]), False),
        (Fields(tracks=[TRACK]), True),
        (Fields(detections=[Fields(bbox=Fields(center=Fields(position=AT)))]), False),
    ],
)
def test_each_trackers_message_is_read(message, moves):
    positions, velocities = decode_people(message)
    assert positions.T.tolist() == [[2, 0, 0]]
    assert velocities.T.tolist() == [[1, 0, 0]] if moves else velocities is None


def test_another_message_or_too_many_people_are_refused():
    for message in (Fields(data=1), Fields(poses=[None] * 501)):
        with pytest.raises(InputError, match="its message"):
            decode_people(message)


@pytest.mark.parametrize(
    ("frame", "state"),
    [("odom", (2, 1)), ("map", (3, -1)), ("base_link", (1 + 3j, 0)), ("eye", (1 - 0.5j, 0))],
)
def test_people_are_placed_in_the_odometrys_frame(frame, state):
    transforms = {("odom", "map"): (5, 0, math.pi), ("base_link", "eye"): (0.5, 0, math.pi)}
    filter_ = go2({"sensors.p.type": "people"})
    supervisor = FilterSupervisor(
        FilterSnapshot(filter_, filter_.obstacles), lambda *ends: transforms[ends[:2]]
    )
    supervisor.odometry.receive(9.0, 9.0, "odom", (1, 1, math.pi / 2), (0, 0, 0))
    header = Fields(frame_id=frame, stamp=Fields(sec=9, nanosec=0))
    supervisor.receive_reading(9.0, "p", Fields(header=header, tracks=[TRACK]))
    assert filter_.sensors.sources["p"].tracked().states == pytest.approx(np.array([state]))

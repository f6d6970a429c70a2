from dataclasses import replace

import numpy as np
import pytest

from pwa_safety_filter import InputError
from pwa_safety_filter.geometry.se3 import BodyPose, Transform3D
from pwa_safety_filter.perception.pointcloud2 import MOST_POINTS
from test.perception.setups import (
    HOME,
    SPINNER,
    Rig,
    boxes,
    fault,
    gap_to,
    is_empty,
    perception,
    remembered,
    seen_runs,
)

UPSIDE_DOWN = replace(
    SPINNER,
    mount=(0.289, 0, 0.273, 0, 2.878, 0),
    elevations=np.radians(np.arange(0, 88, 3)),
    beams=120,
)
WALL = (1.8, -3, 2, 3)


def test_only_heights_between_the_limits_count():
    sensors, source = perception("pointcloud", pose=(0, 0, 0.5, 0, 0, 0))
    source.observe([(1, 0, -0.41), (0, 1, 0.51), (-1, 0, -0.39), (0, -1, 0.49)], HOME, 0.0)
    assert min(gap_to(sensors, 1, 0), gap_to(sensors, 0, 1)) > 1
    assert max(gap_to(sensors, -1, 0), gap_to(sensors, 0, -1)) <= 0
    assert source.state.latest.returns().shape == (3, 4)


@pytest.mark.parametrize("model", [SPINNER, UPSIDE_DOWN])
def test_the_floor_and_the_legs_are_no_obstacles_at_any_tilt(model):
    rig, rng = Rig(model, boxes()), np.random.default_rng(0)
    for k in range(10):
        rig.look(0.1 * k, 0, 0.1 * k, *rng.uniform(-0.2, 0.2, 2))
        assert rig.source.state.latest.returns().shape[1] > 1000
        assert is_empty(rig.sensors, rig.body_pose[:3])


def test_the_go2s_inverted_lidar_puts_a_box_on_its_true_side():
    rig = Rig(UPSIDE_DOWN, boxes((1, 0.4, 1.3, 0.7))).look(times=2)
    assert rig.gap_to(1, 0.5) <= 0 < 0.7 < rig.gap_to(1, -0.5)


@pytest.mark.parametrize("height", [0.15, 0.25])
@pytest.mark.parametrize("stride", [0.03, 0.1])
def test_a_low_box_in_the_blind_zone_is_remembered_for_as_long_as_the_robot_waits(height, stride):
    rig = Rig(SPINNER, boxes((2, -0.15, 2.2, 0.15), (4, -3, 4.2, 3)), heights=[height, 2])
    for k, x in enumerate(np.arange(0, 1.5, stride)):
        rig.look(x, 0, 0, 0, 0.03 * np.sin(k))
    rig.time += 600
    rig.look(1.5, 0, 0, times=15)
    assert not (rig.source.state.latest.hits[0] < 3).any()
    assert rig.gap_to(2, 0) <= 0


@pytest.mark.parametrize("background", [[WALL], []])
def test_a_person_who_leaves_is_forgotten_with_or_without_a_wall_behind(background):
    rig = Rig(SPINNER, boxes(*background, (1, -0.2, 1.3, 0.2))).look(times=3)
    assert rig.gap_to(1, 0) <= 0
    rig.move_to(boxes(*background))
    rig.look(times=3 if background else 12)
    assert remembered(rig.sensors).real.min(initial=2) > 1.7


def test_a_sensor_on_a_leaning_mast_keeps_all_within_the_horizon():
    sensors, source = perception("pointcloud", pose=(0, 0, 3, 0, 0, 0), min_height=2, max_height=4)
    body_pose = BodyPose(0, 0, 0, 0, -0.3)
    ahead = body_pose.place(source.mount, 0.3).undo(np.array([[2.3], [0], [2.9]]))
    source.observe(ahead.T, body_pose, 0.0)
    assert gap_to(sensors, 2.3, 0) <= 0


def test_a_stray_is_ignored_and_a_lasting_one_counts():
    sensors, source = perception("pointcloud")
    source.observe([(9, 0, 0.5)], HOME, 0.0)
    source.observe([(1, 0, 0.5)], HOME, 0.1)
    assert is_empty(sensors)
    source.observe([(1, 0, 0.5)], HOME, 0.2)
    assert gap_to(sensors, 1, 0) <= 0


def test_an_empty_cloud_is_accepted_but_shows_no_room():
    sensors, source = perception("pointcloud")
    source.observe(np.empty((0, 3)), HOME, 0.0)
    assert fault(sensors, 0.0) is None
    assert seen_runs(sensors, (0, 0, 0)) == [0, 0, 0, 0]


def test_room_is_seen_up_to_an_obstacle_and_only_where_beams_go():
    front = replace(SPINNER, field_of_view=2.0)
    ahead, _, back, _ = seen_runs(Rig(front, boxes(WALL)).look().sensors, (0, 0, 0))
    assert (ahead, back) == (pytest.approx(1.5, abs=0.11), 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_padding_is_no_obstacle_and_a_cloud_of_nothing_else_is_blind(kind):
    sensors, source = perception("pointcloud", pose=(0.6, 0, 0.5, 0, 0, 0))
    padding = [(0, 0, 0), (np.nan, 1, 0), (np.inf, -np.inf, 0), (3e38, 3e38, 0)]
    source.observe(np.array(padding, dtype=kind), HOME, 0.0)
    assert "blind" in fault(sensors, 0.0)
    source.observe(np.array([*padding, (1, 0, 0)], dtype=kind), HOME, 0.0)
    assert fault(sensors, 0.0) is None
    assert np.allclose(source.state.latest.hits.T, [(1.6, 0, 0.5)])


def test_points_may_come_in_another_frame_than_the_sensors():
    sensors, source = perception("pointcloud", pose=(0.3, 0, 0.3, 0, 2.9, 0))
    odometry_in_body = Transform3D(-5, 0, 0)
    source.observe([(6, 0.5, 0.4), (0, 0, 0)], BodyPose(5, 0, 0), 0.0, odometry_in_body)
    assert np.allclose(source.state.latest.returns().T, [(6, 0.5, 0.4)])
    assert gap_to(sensors, 6, 0.5, (5, 0, 0)) <= 0


@pytest.mark.parametrize(
    "points",
    [[1, 2, 3], [[1, 2]], [["a", "b", "c"]], None, np.broadcast_to(1.0, (MOST_POINTS + 1, 3))],
)
def test_a_malformed_cloud_is_refused_by_name(points):
    with pytest.raises(InputError, match=r"sensor it: points .* x, y, z"):
        perception("pointcloud")[1].observe(points, HOME, 0.0)

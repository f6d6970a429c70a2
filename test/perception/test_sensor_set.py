import numpy as np
import pytest

from pwa_safety_filter import InputError
from pwa_safety_filter.geometry.se3 import BodyPose
from pwa_safety_filter.perception.local_map.view import sensed_labels
from pwa_safety_filter.perception.sources.pointcloud import PointCloudSource
from test.perception.setups import (
    HOME,
    SCANNER,
    Rig,
    boxes,
    fault,
    gap_to,
    is_empty,
    near,
    perception,
    seen_runs,
)

SONAR = {"sensors.sonar.type": "range", "sensors.sonar.timeout": 1.0}
OPEN = [np.inf] * 360, 0.0, np.pi / 180


def test_a_silent_sensor_is_named_until_it_speaks():
    sensors, scan = perception("scan", SONAR)
    assert "sensor it has given no usable reading" in fault(sensors, 0.0)
    scan.observe(*OPEN, HOME, 0.0)
    assert "sensor sonar" in fault(sensors, 0.0)
    sensors.sources["sonar"].observe(1.0, 0.2, HOME, 0.0)
    assert fault(sensors, 0.5) is None
    assert "sensor it has given no usable reading for 0.60 s" in fault(sensors, 0.6)
    sensors.reset()
    assert fault(sensors, 0.0)
    assert is_empty(sensors)


def test_a_lidar_does_not_clear_the_glass_that_a_sonar_found():
    sensors, scan = perception("scan", SONAR)
    sensors.sources["sonar"].observe(1.0, 0.2, HOME, 0.0)
    scan.observe(*OPEN, HOME, 0.0)
    assert gap_to(sensors, 1, 0) <= 0
    assert {sensed_labels(sensors.sources)[k] for k in near(sensors).labels} == {"sensors.sonar"}


def test_a_wrong_name_or_kind_is_told_the_right_ones():
    sensors, _ = perception("scan", {"sensors.top.type": "pointcloud"})
    with pytest.raises(InputError, match=r"'it' is not a pointcloud sensor .*top"):
        sensors.source("it", PointCloudSource)


def test_what_leaves_the_view_is_remembered_where_it_was():
    rig = Rig(SCANNER, boxes((0.8, -0.1, 1, 0.1))).look()
    rig.look(0, 0, np.pi, times=5)
    assert not rig.source.state.latest.hits.size
    assert rig.gap_to(0.8, 0) <= 0


def test_space_behind_is_unseen_until_the_robot_has_come_through_it():
    rig = Rig(SCANNER, boxes()).look()
    ahead, _, back, _ = seen_runs(rig.sensors, (0, 0, 0))
    assert (ahead, back) == (np.inf, 0)
    for x in np.arange(0, 15, 0.25):  # far enough for the grid to move several times
        rig.look(-x, -x, -0.75 * np.pi)
        assert x < 2.5 or seen_runs(rig.sensors, rig.body_pose[:3]) == [np.inf] * 4


def test_a_jump_of_the_odometry_finds_nothing_seen():
    sensors, scan = perception("scan")
    scan.observe(*OPEN, HOME, 0.0)
    for x in (9, -9, 1e6):
        assert seen_runs(sensors, (x, 0, 0)) == [0] * 4
    scan.observe(*OPEN, BodyPose(1e6, 0, 0), 0.0)
    assert seen_runs(sensors, (0, 0, 0)) == [0] * 4
    assert seen_runs(sensors, (1e6, 0, 0)) == [np.inf] * 4

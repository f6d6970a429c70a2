import numpy as np
import pytest

from pwa_safety_filter import InputError
from pwa_safety_filter.perception.cloud import Cloud
from pwa_safety_filter.perception.seen import LIFETIME
from pwa_safety_filter.perception.stance import Stance
from test.perception.setups import HOME, SCANNER, Rig, boxes, fault, gap_to, is_empty, perception

SONAR = {"sensors.sonar.type": "range", "sensors.sonar.timeout": 1.0}
OPEN = [np.inf] * 360, 0.0, np.pi / 180


def test_a_silent_sensor_is_named_until_it_speaks():
    senses, scan = perception("scan", SONAR)
    assert "sensor it has given no usable reading" in fault(senses, 0.0)
    scan.observe(*OPEN, HOME, 0.0)
    assert "sensor sonar" in fault(senses, 0.0)
    senses.sources["sonar"].observe(1.0, 0.2, HOME, 0.0)
    assert fault(senses, 0.5) is None
    assert "sensor it has given no usable reading for 0.60 s" in fault(senses, 0.6)
    senses.reset()
    assert fault(senses, 0.0)
    assert is_empty(senses)


def test_a_lidar_does_not_clear_the_glass_that_a_sonar_found():
    senses, scan = perception("scan", SONAR)
    senses.sources["sonar"].observe(1.0, 0.2, HOME, 0.0)
    scan.observe(*OPEN, HOME, 0.0)
    assert gap_to(senses, 1, 0) <= 0
    assert set(senses.near((0, 0, 0), 2.0).sources) == {1}


def test_a_wrong_name_or_kind_is_told_the_right_ones():
    senses, _ = perception("scan", {"sensors.top.type": "pointcloud"})
    with pytest.raises(InputError, match=r"'it' is no sensor of type pointcloud .*top"):
        senses.source("it", Cloud)


def test_what_leaves_the_view_is_remembered_where_it_was():
    rig = Rig(SCANNER, boxes((0.8, -0.1, 1, 0.1))).look()
    rig.look(0, 0, np.pi, times=5)
    assert not rig.source.latest.hits.size
    assert rig.gap_to(0.8, 0) <= 0


def test_space_behind_is_unseen_until_the_robot_has_come_through_it():
    rig = Rig(SCANNER, boxes()).look()
    ahead, _, back, _ = rig.senses.seen_runs((0, 0, 0))
    assert (ahead, back) == (np.inf, 0)
    for x in np.arange(0, 15, 0.25):  # far enough for the grid to move several times
        rig.look(-x, -x, -0.75 * np.pi)
        assert x < 2.5 or rig.senses.seen_runs(rig.stance[:3]) == [np.inf] * 4
    rig.senses.now += LIFETIME + 1
    assert rig.senses.seen_runs(rig.stance[:3]) == [0] * 4


def test_a_jump_of_the_odometry_finds_nothing_seen():
    senses, scan = perception("scan")
    scan.observe(*OPEN, HOME, 0.0)
    for x in (9, -9, 1e6):
        assert senses.seen_runs((x, 0, 0)) == [0] * 4
    scan.observe(*OPEN, Stance(1e6, 0, 0), 0.0)
    assert senses.seen_runs((0, 0, 0)) == [0] * 4
    assert senses.seen_runs((1e6, 0, 0)) == [np.inf] * 4

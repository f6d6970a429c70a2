"""What a configuration says of the ground in view, against trigonometry and against readings."""

import math

import pytest

from pwa_safety_filter import SafetyFilter
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.perception.ground_coverage import AXIS, coverage_of, misgiving
from pwa_safety_filter.sim.lidar import Lidar, LidarModel
from test.perception.setups import boxes
from test.setups import GO2_FILE
from test.supervision.cameras import MOUNT, OPTICAL_MOUNT

MID360, D435 = (6.283, -0.122, 0.908), (1.518, -0.506, 0.506)


def sensor(kind, pose, view, **others):
    own = {"type": kind, "pose": pose, "field_of_view": view}
    filter_ = SafetyFilter.from_file(GO2_FILE, {"sensors": {"eye": own}, **others})
    return filter_, filter_.sensors.sources["eye"]


@pytest.mark.parametrize("degrees", [0, 5, 25, 60])
def test_a_mid360_covers_drops_as_its_readings_will_show(degrees):
    pose = 0.3, 0, 0.45, 0, math.radians(degrees), 0
    filter_, source = sensor("pointcloud", pose, MID360)
    coverage = coverage_of(source)
    ahead = AXIS[coverage.floor[:, len(AXIS) // 2] & (AXIS > 0.3)]
    assert ahead[0] == pytest.approx(0.3 + 0.45 / math.tan(pose[4] + 0.122), abs=0.03)
    lines = [-0.122 + 1.03 * k / 39 for k in range(40)]
    lidar = Lidar(boxes(), LidarModel(pose, math.tau, 180, lines, hips=()))
    filter_.observe_points("eye", lidar.cloud((0, 0, 0)), (0, 0, 0))
    assert coverage.covers_drops == filter_.covers_drops == (degrees >= 25)


def test_a_cameras_image_and_its_cloud_in_the_optical_frame_see_the_same_floor():
    image = coverage_of(sensor("depth", MOUNT, D435)[1])
    cloud = coverage_of(sensor("pointcloud", OPTICAL_MOUNT, D435)[1])
    assert (image.floor == cloud.floor).all()
    assert "from 0.35 m ahead of the body, and covers drops" in image.sentence


def test_what_rules_a_sensor_out_or_leaves_it_open_is_named():
    flat = coverage_of(sensor("depth", MOUNT, D435, terrain={"enabled": False})[1])
    assert (flat.covers_drops, "terrain.enabled" in flat.sentence) == (False, True)
    unplaced = coverage_of(sensor("depth", None, D435)[1])
    assert unplaced.covers_drops is None
    assert unplaced.sentence.endswith("set sensors.eye.pose")


def test_a_depth_images_pose_that_has_the_optical_rotation_is_queried():
    assert "leave it out" in misgiving(sensor("depth", OPTICAL_MOUNT, None)[1])
    assert not misgiving(sensor("depth", MOUNT, None)[1])
    assert not misgiving(sensor("pointcloud", OPTICAL_MOUNT, None)[1])


@pytest.mark.parametrize(
    "view", [(87, -29, 29), (1.5, 0.5, -0.5), (0, -1, 1), (1.5, -2, 1), (1, 1)]
)
def test_a_field_of_view_that_cannot_be_is_refused(view):
    with pytest.raises(ConfigurationError, match=r"sensors\.eye\.field_of_view"):
        sensor("depth", MOUNT, view)

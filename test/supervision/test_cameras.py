"""Depth images, depth clouds and Livox's messages, from the message to the map."""

import numpy as np
import pytest

from pwa_safety_filter.parameters import filter_config, read_parameter_file
from pwa_safety_filter.sim import fake_messages as fake
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from test.perception.setups import boxes
from test.setups import GO2_FILE
from test.supervision.cameras import LENS, MOUNT, OPTICAL_MOUNT, camera, serialised, with_livox

BOX = boxes((1.5, 0.2, 1.8, 0.7))  # to the left, so that a mirrored image would show
CREEP = 0.1, 0, 0
IMAGE = camera(BOX).depth((0, 0, 0))
POINTS = LENS.points(IMAGE)
OPTICAL_POINTS = POINTS[:, [1, 2, 0]] * (-1, -1, 1)
INFO = fake.camera_info(LENS.width, LENS.height, LENS.intrinsics)


class Rig:
    """A robot at rest. tf2 has the sensor at `in_tf`, with z from the floor."""

    def __init__(
        self, kind, pose=None, in_tf=None, preset=None, frame_height=0.3, body="base_link"
    ):
        self.name, self.now, self.body = "depth" if kind == "depth" else "cloud", 100.0, body
        own = {f"sensors.{self.name}.type": kind, f"sensors.{self.name}.pose": pose}
        given = {**read_parameter_file(GO2_FILE), "model_check": False}
        if preset:
            given.update(read_parameter_file(GO2_FILE.parent / "sensors" / f"{preset}.yaml"))
        found = in_tf and (*in_tf[:2], in_tf[2] - frame_height, *in_tf[3:])
        self.supervisor = FilterSupervisor(
            FilterSnapshot.load(filter_config({**given, **own})),
            (lambda *_: found) if found else fake.no_transforms,
        )

    def show(self, message, times=4, info=INFO):
        """`message` makes one from a time. Return the last tick."""
        supervisor = self.supervisor
        if info:
            supervisor.receive_camera_info(self.name, info)
        for _ in range(times):
            self.now += 0.1
            supervisor.receive_odometry(self.now, fake.odometry(self.now, (0, 0, 0), self.body))
            supervisor.receive_reading(self.now, self.name, message(self.now))
            supervisor.receive_command(self.now, CREEP)
            decision = supervisor.tick(self.now)
        return decision

    @property
    def found(self):
        return self.supervisor.sensors.view.obstacles.centres

    def sees_the_box_alone(self):
        x, y = self.found.real, self.found.imag
        return len(x) > 10 and (np.abs(x - 1.65) < 0.2).all() and (np.abs(y - 0.45) < 0.3).all()


def image(time, depths=IMAGE, frame="camera"):
    return fake.depth_image(time, depths, frame)


@pytest.mark.parametrize("depths", [IMAGE, np.where(IMAGE, IMAGE / 1000, np.nan)], ids=["mm", "m"])
@pytest.mark.parametrize("mount", [{"pose": MOUNT}, {"in_tf": OPTICAL_MOUNT}], ids=["pose", "tf"])
def test_an_image_is_placed_by_its_mount_or_by_its_optical_frame(mount, depths):
    rig = Rig("depth", **mount, preset="realsense")
    assert rig.show(lambda time: image(time, depths)).command == CREEP
    assert rig.sees_the_box_alone()
    assert rig.supervisor.snapshot.filter.covers_drops


def test_the_largest_uint16_is_no_depth_and_shows_no_free_space():
    rig = Rig("depth", MOUNT)
    saturated = np.full_like(IMAGE, 65535)
    assert "is blind" in rig.show(lambda time: image(time, saturated), 9).reason


def test_an_image_waits_for_its_camera_info_whose_absence_is_named():
    rig = Rig("depth", MOUNT, preset="realsense")
    assert rig.show(image, info=None).status == "waiting"
    assert (
        "no CameraInfo has come on camera/camera/depth/camera_info"
        in rig.show(image, info=None).reason
    )
    assert rig.show(image).command == CREEP
    rig.supervisor.clear_memory()
    assert rig.show(image, info=None).command == CREEP


@pytest.mark.parametrize("frame", ["camera_link", "base_link"])
def test_an_image_whose_frame_is_not_optical_is_named_and_never_read(frame):
    rig = Rig("depth", in_tf=MOUNT)
    decision = rig.show(lambda time: image(time, frame=frame))
    assert f"'{frame}' points z upward" in decision.reason
    assert decision.command == (0, 0, 0)
    assert not len(rig.found)


@pytest.mark.parametrize("pitch", [-0.3, 0.0, 0.26, 1.0, 1.4])
@pytest.mark.parametrize("how", ["pose", "in_tf"])
def test_a_depth_cloud_without_the_optical_rotation_is_named_and_never_read(how, pitch):
    rig = Rig("pointcloud", **{how: (*MOUNT[:4], pitch, 0.0)})
    sparse = np.where(np.arange(len(POINTS))[:, None] % 97, np.nan, OPTICAL_POINTS)
    for points in (sparse, OPTICAL_POINTS, OPTICAL_POINTS[:20]):
        decision = rig.show(lambda time, points=points: fake.cloud(time, points, "camera"))
        assert "add the optical rotation to sensors.cloud.pose" in decision.reason
        assert decision.command == (0, 0, 0)
        assert not len(rig.found)


@pytest.mark.parametrize("how", ["pose", "in_tf"])
@pytest.mark.parametrize(("mount", "points"), [(OPTICAL_MOUNT, OPTICAL_POINTS), (MOUNT, POINTS)])
def test_a_depth_cloud_whose_mount_suits_its_axes_is_read(how, mount, points):
    rig = Rig("pointcloud", **{how: mount})
    assert rig.show(lambda time: fake.cloud(time, points, "camera")).command == CREEP
    assert rig.sees_the_box_alone()


@pytest.mark.parametrize("frame_height", [0.0, 0.3], ids=["on the floor", "at the trunk"])
def test_a_base_footprint_at_either_height_gives_the_same_obstacles(frame_height):
    rig = Rig("depth", in_tf=OPTICAL_MOUNT, frame_height=frame_height, body="base_footprint")
    assert rig.show(image).command == CREEP
    assert rig.sees_the_box_alone()


def test_livoxs_own_message_is_read_from_its_bytes_and_a_broken_one_is_named():
    rig, store = Rig("livox", MOUNT, preset="mid360"), with_livox()
    assert rig.show(lambda time: serialised(store, time, "livox", POINTS[::5])).command == CREEP
    assert rig.sees_the_box_alone()
    decision = rig.show(lambda _: b"\0\1\0\0", 7)
    assert decision.status == "stale_sensor"
    assert "xfer_format" in decision.reason

"""Dating and placing the sensors' messages, on a simulated clock."""

from concurrent.futures import Future
from dataclasses import replace
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pwa_safety_filter.parameters import read_parameter_file
from pwa_safety_filter.parameters.validation import filter_config
from pwa_safety_filter.sim.lidar import Lidar
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.supervision.stop import StopRequired
from test.perception.setups import EXACT, boxes
from test.perception.sources.test_pointcloud import UPSIDE_DOWN
from test.perception.test_pointcloud2 import plain
from test.setups import GO2_FILE
from test.supervision.mounts import fill

WALL = boxes((2, -9, 2.2, 9))
SCAN = {"sensors.lidar.type": "scan", "perception.base_height": 0.3}


def header(stamp, frame):
    return Fields(stamp=Fields(sec=int(stamp), nanosec=stamp % 1 * 1e9), frame_id=frame)


def cloud(stamp, frame, points):
    data = np.asarray(points, "<f4").tobytes()
    return plain(header=header(stamp, frame), width=len(points), row_step=len(data), data=data)


class Rig:
    """A body that walks, turns and pitches on a known path, with odometry at 50 Hz."""

    def __init__(self, parameters=SCAN, offset=0.0, height=0.3, worker=None):
        settings = filter_config(
            {**read_parameter_file(GO2_FILE), **parameters, "model_check": False}
        )
        self.supervisor = FilterSupervisor(
            FilterSnapshot.load(settings), self.locate, worker=worker
        )
        self.now, self.offset, self.height, self.jump = 1000.0, offset, height, 0.0
        self.mount = 0.25, 0, 0, 0, 0, 0
        self.run(0.4)

    def locate(self, target, source, now):
        if self.mount is None or (target, source) != ("base_link", "laser"):
            raise StopRequired(StatusWord.NO_TRANSFORM, f"no usable transform from '{source}'")
        return self.mount

    def body_pose(self, time):
        t = time - 1000
        return (0.8 * t, 0.0, 1.2 * t - 0.5), (0.0, 0.15 * t)

    def run(self, seconds):
        for _ in range(round(seconds / 0.02)):
            self.now += 0.02
            (x, y, yaw), tilt = self.body_pose(self.now)
            pose, still = Fields(position=Fields(), orientation=Fields()), Fields(x=0, y=0, z=0)
            place = (
                np.array([x + self.jump, y, self.height]),
                Rotation.from_euler("xyz", (*tilt, yaw)),
            )
            fill(pose.position, pose.orientation, place)
            message = Fields(
                header=header(self.now + self.offset, "odom"),
                child_frame_id="base_link",
                pose=Fields(pose=pose),
                twist=Fields(twist=Fields(linear=still, angular=still)),
            )
            self.supervisor.receive_odometry(self.now, message)

    def scan(self, age=0.0, offset=0.0, sweep=0.0):
        lidar, time = Lidar(WALL, replace(EXACT, beams=90)), self.now - age
        views = (self.body_pose(time + sweep * k / 89) for k in range(90))
        ranges = [lidar.scan(*view)[k] for k, view in enumerate(views)]
        message = Fields(header=header(time + offset, "laser"), ranges=ranges)
        vars(message).update(angle_min=EXACT.angle_min, angle_increment=lidar.model.angle_increment)
        vars(message).update(time_increment=sweep / 89, range_min=0.05, range_max=10.0)
        self.send(message)

    def send(self, message):
        self.supervisor.receive_reading(self.now, "lidar", message)

    def tick(self):
        self.supervisor.receive_command(self.now, (0.1, 0, 0))
        return self.supervisor.tick(self.now)

    @property
    def source(self):
        return self.supervisor.snapshot.filter.sensors.sources["lidar"]

    def error(self):
        """Return how far from the wall the worst hit is."""
        assert self.source.state.latest.hits.shape[1] > 5
        return np.abs(self.source.state.latest.hits[0] - 2).max()


@pytest.mark.parametrize("sweep", [0.0, 0.1])
def test_a_late_scan_is_placed_by_the_pose_and_tilt_at_its_stamp(sweep):
    rig = Rig()
    rig.run(0.2)
    rig.scan(age=0.13, sweep=sweep)
    assert rig.error() < 0.005
    assert rig.tick().guarantee


def test_a_scan_that_is_ahead_of_the_odometry_waits_for_it():
    rig = Rig()
    rig.scan(age=-0.03)
    assert rig.source.state.latest is None
    rig.run(0.04)
    assert rig.error() < 0.005


def test_a_transform_that_comes_30_ms_late_delays_no_command():
    rig = Rig()
    rig.scan()
    first, mount, rig.mount = rig.source.state.latest, rig.mount, None
    rig.run(0.1)
    rig.scan()
    assert rig.tick().command == (0.1, 0, 0)
    assert rig.source.state.latest is first
    rig.run(0.02)
    rig.mount = mount
    rig.run(0.02)
    assert rig.source.state.latest is not first
    assert rig.error() < 0.005


def test_a_sensor_that_is_unheard_of_unplaced_or_silent_stops_the_robot_by_name():
    rig = Rig()
    mount, rig.mount, words = rig.mount, None, [rig.tick()]
    rig.scan()
    words.append(rig.tick())
    rig.mount = mount
    assert rig.tick().guarantee
    rig.run(0.6)
    assert rig.supervisor.request_bypass(rig.now, True)[0]
    words.append(rig.tick())
    assert [decision.status for decision in words] == ["waiting", "no_transform", "stale_sensor"]
    assert all(d.command == (0, 0, 0) and "sensor lidar" in d.reason for d in words)


def test_stamps_of_a_third_clock_are_named_and_a_parameter_accepts_them():
    rig = Rig()
    rig.scan(offset=-900)
    assert "900 s behind" in rig.tick().reason
    assert "sensors.lidar.stamps" in rig.tick().reason
    rig = Rig({**SCAN, "sensors.lidar.stamps": "arrival"})
    rig.scan(offset=-900)
    assert rig.error() < 0.005


def test_a_jump_of_the_odometry_forgets_what_was_placed_by_it():
    rig = Rig()
    rig.scan()
    rig.jump = 1.0
    rig.run(0.02)
    assert rig.tick().status == "waiting"
    assert not rig.supervisor.sensors.view.obstacles.centres.size


def test_the_preset_for_the_go2s_lidar_shares_the_robots_clock():
    rig = Rig(read_parameter_file(GO2_FILE.parent / "sensors" / "go2_lidar.yaml"), offset=9e7)
    lidar = Lidar(WALL, replace(UPSIDE_DOWN, base_height=0.32, noise=0, beams=360))
    points = lidar.cloud(*rig.body_pose(rig.now - 0.15))
    rig.send(cloud(rig.now - 0.15 + 9e7, "utlidar_lidar", points))
    assert rig.error() < 0.005
    assert rig.tick().guarantee


def test_the_preset_for_go2_ros2_sdk_takes_voxels_in_the_odometrys_frame():
    rig = Rig(read_parameter_file(GO2_FILE.parent / "sensors" / "go2_ros2_sdk.yaml"), height=0.39)
    floor, wall = np.mgrid[0:2:0.05, -1:1:0.05, 0:0.06:0.05], np.mgrid[2:3, -1:1:0.05, 0:1:0.05]
    rig.send(cloud(rig.now, "odom", np.hstack([floor.reshape(3, -1), wall.reshape(3, -1)]).T))
    assert rig.error() < 1e-4
    assert rig.source.state.latest.hits[2].min() < 0.21


def test_a_tick_does_not_wait_for_a_cloud_and_only_the_newest_is_read_next():
    jobs = []
    worker = Fields(submit=lambda *job: jobs.append((job, Future())) or jobs[-1][1])
    rig = Rig({"sensors.lidar.type": "pointcloud"}, worker=worker)
    for x in (1, 2, 3):
        rig.send(cloud(rig.now, "base_link", [(x, 0, 0.9)]))
        assert rig.tick().status == "waiting"
    for k in range(2):
        (read, *arguments), future = jobs[k]
        future.set_result(read(*arguments))
        assert rig.tick().result
    assert len(jobs) == 2
    assert rig.source.state.latest.returns()[0, 0] > 3
